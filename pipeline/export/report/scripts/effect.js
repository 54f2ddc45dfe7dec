// The panel beside a served page: what the plan on screen does against today, and the rules that it breaks.

const FIRST_BREACHES = 1;
let lastStep = null;

function gainCard({ minutes, least, most, late_before, late_after, lost_share, trips, edits, holds, doubt }) {
  const size = [counted(trips, "trip"), counted(edits, "edit"), holds > 0 && counted(holds, "hold")]
    .filter(Boolean)
    .join(" · ");
  const ends = [...new Set([least, most].map(savings.figure))];
  const late = [late_before, late_after].map((share) => percent(share, 1));
  return [
    element("p", { id: "plan-gain", className: `answer ${gainClass(minutes)}` }, signedGain(minutes)),
    element(
      "p",
      { className: "quiet", title: doubt },
      `${sentence(savings.unit)} that riders ${minutes < 0 ? "lose" : "save"}${holds ? ", if drivers make the holds" : ""}.`,
      ends.length > 1 && ` Under other assumptions, ${ends.join(" to ")}.`,
    ),
    lost_share >= 0.0005 && paragraph("worse", `${percent(lost_share, 1)} of journeys become impossible.`),
    element(
      "dl",
      { className: "facts" },
      lastStep !== null && [element("dt", {}, "The last change"), element("dd", {}, gainFigure(lastStep))],
      element("dt", {}, "Late riders"),
      element(
        "dd",
        { className: late[0] !== late[1] && late_after > late_before ? "worse" : "" },
        late[0] === late[1] ? late[0] : beforeAndAfter(...late),
      ),
      element("dt", {}, "Changed"),
      element("dd", { id: "plan-size" }, size),
    ),
  ];
}

/** A mend is shown before it is made. `number` is a breach's, or null for all of them. */
function mendOffer(number, words) {
  const key = `${state.version} ${number}`;
  const offer = mendOffer.last?.key === key && mendOffer.last;
  async function find() {
    mendOffer.last = { key, ...(await read("mend", { version: state.version, breach: number })) };
    showEffect();
  }
  if (!offer) return button(`mend ${number}`, words, find, { className: number === null ? "primary" : "link" });
  const make = () => ask("change", { ...offer.change, words: offer.words });
  const lines = offer.lines.slice(0, 3).map((line) => element("li", {}, named(line)));
  return div(
    "offer",
    element(
      "ul",
      {},
      lines,
      offer.lines.length > 3 && element("li", {}, `And ${counted(offer.lines.length - 3, "more edit")}.`),
    ),
    offer.note && paragraph("quiet", offer.note),
    offer.change && button(`mend ${number}`, "Make these moves", make, { className: "primary" }),
  );
}

function ruleList({ breaches, breach_count, warnings }) {
  const item = ({ rule, detail, trips }, number) => {
    const open = () => openTrip(after.journeys.find((journey) => journey.trip === trips[0]));
    const shown = trips.length > 0 && button(`show ${number}`, "Show", open, { className: "link" });
    return [
      strong(sentence(rule)),
      ": ",
      named(detail),
      ". ",
      shown,
      " ",
      breach_count > 1 && mendOffer(number, "Mend"),
    ];
  };
  const all = mendOffer(null, breach_count > 1 ? "Mend them all" : "Mend it");
  return [
    breach_count
      ? div(
          "alarm",
          div("spread", element("h3", {}, `Breaks ${counted(breach_count, "rule")}`), all),
          list("Broken rules", [...breaches.entries()], ([number, each]) => item(each, number), {
            most: FIRST_BREACHES,
          }),
        )
      : paragraph("kept", "✓ Keeps every rule"),
    warnings.map((words) => paragraph("quiet warning", named(sentence(words)))),
  ];
}

function decisionList() {
  const item = ({ words, why, kind, line }) =>
    div(
      "spread",
      span("", named(sentence(words)), why && small(named(sentence(why)))),
      button(`forget ${kind} ${line}`, "✕", () => ask("forget", { kind, line }), {
        className: "link",
        ariaLabel: `Forget: ${words}`,
        title: "Forget this decision",
      }),
    );
  return list("Decisions", state.decisions, item, { most: 20 });
}

function showEffect() {
  const { effect } = state;
  const isEmpty = !effect.trips && !effect.holds;
  byId("effect-empty").hidden = !isEmpty || effect.breach_count > 0;
  fill("effect-gain", !isEmpty && gainCard(effect));
  fill(
    "effect-rules",
    state.fault
      ? div("alarm", named(sentence(state.fault)))
      : (!isEmpty || effect.breach_count > 0 || effect.warnings.length > 0) && ruleList(effect),
  );
  fill("effect-lines", connectionLists("the plan", effect.connections, 3), costList("the plan", effect.costs, 3));
  byId("own-decisions").hidden = !state.decisions.length;
  fill("decision-count", `Your ${counted(state.decisions.length, "decision")}`);
  fill("decision-list", decisionList());
  for (const way of ["undo", "redo"]) {
    const words = state[`to_${way}`];
    Object.assign(byId(way), { ariaDisabled: String(!words), title: words ? `${sentence(way)}: ${words}` : "" });
  }
  fill("last-step", state.to_undo ? ["Saved: ", named(state.to_undo)] : "Each change is saved at once.");
}

function onState(earlier) {
  if (earlier.version !== state.version)
    lastStep = earlier.effect.trips + earlier.effect.holds ? state.effect.minutes - earlier.effect.minutes : null;
  shiftTo(state.shifts);
  showEffect();
  return show();
}

function startEffect() {
  byId("first-plan").onclick = () => (go({ view: "proposals" }), state.planned || ask("plan"));
  for (const way of ["undo", "redo"]) byId(way).onclick = () => ask(way);
  addEventListener("keydown", (event) => {
    const way = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
    if (!way || !(event.ctrlKey || event.metaKey) || event.target.matches("input[type=text], input[type=search]"))
      return;
    event.preventDefault();
    ask(way);
  });
  showEffect();
}
