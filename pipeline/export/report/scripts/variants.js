// Variants that are kept under a name, and two of them compared.

const [ON_SCREEN, TODAY] = ["/on screen", "/today"];

function variantItem({ name, is_shown }) {
  const act = (action, words) =>
    button(`${action} ${name}`, words, () => ask(`${action}-variant`, { name }), { ariaLabel: `${words} ${name}` });
  return div(
    "spread",
    span("grow", strong(named(name)), " ", is_shown && span("chip better", "On screen")),
    act("open", "Open"),
    act("delete", "Delete"),
  );
}

function comparison({ first, second, connections: own, moved }, names) {
  const sides = [first, second];
  const rows = [
    [`Saved against today, in ${savings.unit}`, (side) => gainFigure(side.minutes)],
    ["Late riders", (side) => percent(side.late_after, 1)],
    ["Trips that move", (side) => number(side.trips)],
    ["Edits", (side) => number(side.edits)],
    ["Holds", (side) => number(side.holds)],
    ["Broken rules", (side) => span(side.breach_count ? "worse" : "", number(side.breach_count))],
  ];
  const columns = [
    textColumn("", ([title]) => title),
    ...sides.map((side, at) => numberColumn(named(names[at]), ([, cell]) => cell(side))),
  ];
  const lists = connectionLists(
    "variants",
    own,
    8,
    [1, 0].map((side) => `Better in ${isolated(names[side])}`),
  );
  const note = `${counted(moved, "trip")} ${moved === 1 ? "differs" : "differ"}. Each line reads from ${isolated(names[0])} to ${isolated(names[1])}.`;
  return [
    table("The two variants", columns, rows),
    paragraph("quiet", own.length ? note : "No connection differs."),
    div("halves", lists),
  ];
}

views.variants = async () => {
  fill(
    "variant-list",
    state.variants.length ? list("Variants", state.variants, variantItem) : paragraph("quiet", "None is kept yet."),
  );
  const choices = [
    [TODAY, "Today's timetable"],
    [ON_SCREEN, "On screen"],
    ...state.variants.map(({ name }) => [name, name]),
  ];
  const known = (name, usual) => choices.find(([each]) => each === String(name)) ?? usual;
  const pair = [known(place.first, choices.at(state.variants.length ? -1 : 0)), known(place.second, choices[1])];
  fillSelect("compare-first", choices, pair[0][0]);
  fillSelect("compare-second", choices, pair[1][0]);
  const subject = JSON.stringify([state.turn, pair]);
  if (views.variants.subject === subject) return;
  views.variants.subject = subject;
  const answer = await read("compare", { first: pair[0][0], second: pair[1][0] });
  if (views.variants.subject === subject)
    fill(
      "comparison",
      comparison(
        answer,
        pair.map(([, words]) => words),
      ),
    );
};

function startVariants() {
  byId("keep-form").onsubmit = (event) => {
    event.preventDefault();
    ask("keep-variant", { name: byId("variant-name").value });
    byId("variant-name").value = "";
  };
  for (const side of ["first", "second"])
    byId(`compare-${side}`).onchange = ({ target }) => go({ [side]: target.value });
}
