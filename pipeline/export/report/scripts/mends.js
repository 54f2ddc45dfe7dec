// The ways to mend one connection, on top of the plan on screen.

const mending = { hours: "", wait: "2-6", found: new Map() };
const MEND_HOURS = [
  ["", "Any hours"],
  ["04:00-09:00", "Until 09:00"],
  ["09:00-15:00", "09:00 to 15:00"],
  ["15:00-19:00", "15:00 to 19:00"],
  ["19:00-28:00", "From 19:00"],
];
const MEND_WAITS = [
  ["2-6", "2 to 6 min"],
  ["2-10", "2 to 10 min"],
  ["3-15", "3 to 15 min"],
];

function wayItem(way, place) {
  const take = () => (go({ spot: null }), ask("change", { ...way.change, words: way.words }));
  const broken = way.connections.filter((line) => !line.is_better);
  return div(
    "way",
    div("spread", strong(way.title), gainFigure(way.minutes)),
    way.instructions.slice(0, 2).map((words) => div("instruction", named(words))),
    way.instructions.length > 2 && small(`And ${counted(way.instructions.length - 2, "more edit")}.`),
    broken.length > 0 &&
      small(span("worse", "Worse: "), named(broken[0].said), broken.length > 1 && `; and ${broken.length - 1} more`),
    button(`way ${place}`, "Take this way", take, { className: "primary" }),
  );
}

function mendsOf(connection, day = dayShown()) {
  const { zone, from, to } = connection;
  const wanted = {
    version: state.version,
    zone: zone.index,
    from_line: from.index,
    to_line: to.index,
    day,
    between: mending.hours,
    wait: mending.wait,
  };
  const subject = JSON.stringify(wanted);
  if (!mending.found.has(subject)) {
    mending.found.clear();
    mending.found.set(subject, null);
    read("ways", wanted)
      .catch(({ message }) => ({ ways: [], notes: [message] }))
      .then((answer) => mending.found.has(subject) && (mending.found.set(subject, answer), show()));
  }
  const found = mending.found.get(subject);
  const picker = (name, words, choices) =>
    element(
      "label",
      {},
      words,
      element(
        "select",
        { key: `mend ${name}`, onchange: ({ target }) => ((mending[name] = target.value), show()) },
        options(choices, mending[name]),
      ),
    );
  return div(
    "ways",
    div("controls", picker("hours", data.days[day], MEND_HOURS), picker("wait", "Wait", MEND_WAITS)),
    found
      ? [found.notes.map((words) => paragraph("quiet", named(sentence(words)))), found.ways.map(wayItem)]
      : element("p", { className: "quiet seeking", role: "status" }, "Looking for ways to mend it…"),
  );
}
