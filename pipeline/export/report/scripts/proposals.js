// The proposals: their list, the curve of their gain against their edits, and the open one in full.

const ANSWERS = {
  take: ["Take", "Taken", "Its trips move, and every later plan keeps that"],
  leave: ["Leave", "Left", "Its trips keep today's times in every later plan"],
  reject: ["Reject", "Rejected", "Not this change, but a later plan may move its trips in another way"],
};
const unticked = new Set();
let proposalMap;

function routesOfProposal({ shifts, routes: own = [] }) {
  const trips = new Set(shifts.trips);
  const moving = after.journeys.filter((journey) => trips.has(journey.trip)).map((journey) => journey.line.route);
  return [...new Set([...moving, ...own.map((route) => routes[route])])];
}

const proposalTitle = ({ number: place, name, is_hold }) => [
  `${is_hold ? "Hold" : "Proposal"} ${place}`,
  name !== String(place) && span("tag", shortened(name, 16)),
];

function proposalFacts({ is_hold, edits, shifts, needs, required, firmness }) {
  const size = is_hold ? [] : [counted(edits.length, "edit"), counted(shifts.trips.length, "trip")];
  return [...size, needs.length > 0 && `needs ${needs.join(", ")}`, required && "required", firmness]
    .filter(Boolean)
    .join(" · ");
}

function answerButtons(proposal) {
  const choice = ([answer, [verb, done, title]]) => {
    const isGiven = proposal.answer === answer;
    const onclick = () => ask("answer", { name: proposal.name, answer: isGiven ? null : answer });
    return button(`${answer} ${proposal.name}`, isGiven ? done : verb, onclick, {
      className: answer,
      title,
      ariaPressed: String(isGiven),
    });
  };
  return div(
    "answers",
    element(
      "div",
      { className: "switch", role: "group", ariaLabel: "Your answer" },
      Object.entries(ANSWERS).map(choice),
    ),
    proposal.answer === "part" && span("chip better", "Partly taken"),
  );
}

function proposalItem(proposal, isOpen) {
  const { name, edits, minutes_saved_alone } = proposal;
  const most = edits.length > 3 ? 2 : 3;
  const head = [
    div(
      "spread",
      span("", strong(proposalTitle(proposal)), " ", span("was", proposalFacts(proposal))),
      gainFigure(minutes_saved_alone),
    ),
    edits.slice(0, most).map(({ words }) => div("instruction", named(words))),
    edits.length > most && small(`And ${number(edits.length - most)} more edits.`),
  ];
  const open = button(`proposal ${name}`, head, () => go({ proposal: name }), {
    className: "choice",
    ariaCurrent: isOpen ? "true" : null,
  });
  const item = div(
    `proposal ${isOpen ? "chosen" : ""} ${proposal.answer ?? ""}`,
    open,
    served ? answerButtons(proposal) : proposal.answer && span("chip", "Taken before"),
  );
  return Object.assign(item, { id: `proposal-${proposal.number}` });
}

function editList(proposal, most) {
  const { name, edits, is_hold } = proposal;
  const canSplit = served && edits.length > 1;
  const isTicked = (at) => !unticked.has(`${name} ${at}`);
  const ticked = [...edits.keys()].filter(isTicked);
  function item([at, { words, trips }]) {
    const onchange = ({ target }) => (unticked[target.checked ? "delete" : "add"](`${name} ${at}`), show());
    const tick = canSplit && element("input", { key: `edit ${at}`, type: "checkbox", checked: isTicked(at), onchange });
    const onclick = () =>
      openTrip(after.journeys.filter((journey) => trips.includes(journey.trip)).sort((a, b) => a.start - b.start)[0]);
    return div(
      "spread edit",
      element(canSplit ? "label" : "span", {}, tick, named(words)),
      !is_hold && button(`times ${at}`, "Times", onclick, { className: "link screen" }),
    );
  }
  const takePart = () => ask("answer", { name, answer: "take", edits: ticked });
  const isPart = canSplit && ticked.length < edits.length;
  return [
    list("Edits", [...edits.entries()], item, { most }),
    isPart &&
      button("take part", `Take only ${counted(ticked.length, "edit")}`, takePart, {
        className: "primary",
        disabled: !ticked.length,
      }),
  ];
}

function proposalAccount(proposal, most, mostEdits) {
  const { name, notes, connections: own, costs } = proposal;
  return [
    editList(proposal, mostEdits),
    notes.map((words) => paragraph("quiet", named(words))),
    connectionLists(name, own, most),
    costList(name, costs, most),
  ];
}

function drawProposalMap(proposal) {
  const own = routesOfProposal(proposal);
  const marks = [...grouped(proposal.connections, (line) => line.zone).values()].slice(0, 8).map((there) => {
    const isBetter = sum(there.map((line) => (line.is_better ? line.weight : -line.weight))) > 0;
    const content = span(`zone ${isBetter ? "better" : "worse"}`, isBetter ? "▼" : "▲");
    const { zone } = connectionOf(there[0]);
    return {
      stop: zone,
      size: 18,
      content,
      name: zoneName(zone),
      tip: there[0].said,
      onclick: () => openConnection(connectionOf(there[0]), there[0]),
    };
  });
  const stop = stops[proposal.stop];
  if (stop) marks.push({ stop, size: 18, content: span("zone better", "▼"), name: stop.name, tip: stop.name });
  proposalMap ??= new NetworkMap("proposal-map", { zoomControl: false, scrollWheelZoom: false, keyboard: false });
  if (proposalMap.shown === proposal.edits[0].words) return;
  proposalMap.shown = proposal.edits[0].words;
  proposalMap.stress(own);
  proposalMap.fit(own.flatMap((route) => routeWays[route.index].flat()).map(nearMeridian));
  proposalMap.draw(marks);
}

function drawCurve(open) {
  const moves = state.proposals.filter((each) => !each.is_hold);
  byId("curve-figure").hidden = moves.length < 2;
  if (moves.length < 2) return;
  const xOf = (proposal) => proposal.edits_so_far;
  const yOf = (proposal) => savings.scaled(proposal.minutes_saved_so_far);
  const axes = {
    x: numberAxis([xOf(moves.at(-1))], { title: "Edits", leastStep: 1, grid: false }),
    y: numberAxis(moves.map(yOf), { title: `Saved by the list so far, in ${savings.unit}` }),
  };
  const soFar = (proposal) => `${savings.amount(proposal.minutes_saved_so_far)} with ${counted(xOf(proposal), "edit")}`;
  const mark = (at, proposal) => {
    const look = proposal === open ? { size: 12, colour: COLOUR.ink } : { size: 7, colour: COLOUR.better };
    const made = point(at(xOf(proposal), yOf(proposal)), {
      ...look,
      tip: `Up to proposal ${proposal.number}\n${soFar(proposal)}`,
    });
    return Object.assign(made, { onclick: () => go({ proposal: proposal.name, only: null }) });
  };
  drawChart("curve", axes, (at) => [
    strokes([[at(0, 0), ...moves.map((each) => at(xOf(each), yOf(each)))]], "#9cc7e6", 2),
    moves.map((each) => mark(at, each)),
  ]);
  const range = open?.number > 1 ? `1-${open.number}` : "1";
  const command = !served && [" For that feed: ", element("code", {}, `${data.apply_command} --proposals ${range}`)];
  fill(
    "curve-words",
    moves.includes(open) && [
      open.number > 1 ? `Proposals 1 to ${open.number} save ` : "Proposal 1 saves ",
      soFar(open),
      ".",
      command,
    ],
  );
}

views.proposals = () => {
  if (!byId("proposal-list")) return;
  const passing = state.proposals.filter((each) => !onlyRoute() || routesOfProposal(each).includes(onlyRoute()));
  const open = passing.find((each) => each.name === String(place.proposal)) ?? passing[0];
  if (served) showPlanning();
  byId("proposal-body").hidden = !state.proposals.length;
  const count = `${passing.length || "None"} of the ${state.proposals.length} proposals ${passing.length > 1 ? "concern" : "concerns"} `;
  fill("proposal-filter", onlyRoute() && [count, routeBadge(onlyRoute()), "."]);
  fill(
    "proposal-list",
    list("Proposals", passing, (each) => proposalItem(each, each === open)),
  );
  byId("proposal-place").hidden = !open;
  drawCurve(open);
  if (!open) return;
  fill("proposal-title", proposalTitle(open));
  fill("proposal-account", proposalAccount(open, 4, 5));
  drawProposalMap(open);
};

/** On paper each proposal stands in full. */
function printProposals() {
  const whole = (proposal) =>
    div(
      "printed",
      element(
        "h2",
        { className: "spread" },
        span("", proposalTitle(proposal), " ", span("was", proposalFacts(proposal))),
        gainFigure(proposal.minutes_saved_alone),
      ),
      proposalAccount(proposal, 3, Infinity),
    );
  if (byId("proposal-sheets")) fill("proposal-sheets", state.proposals.map(whole));
}
