// What a change does, in the lines that the terminal gives too: the connections that it makes and breaks, and its costs.

const signedGain = (minutes) =>
  `${savings.figure(minutes) !== "0" && minutes > 0 ? "+" : ""}${savings.figure(minutes)} ${savings.short}`;
const gainClass = (minutes) => (savings.figure(minutes) === "0" ? "" : minutes > 0 ? "better" : "worse");
const gainFigure = (minutes) =>
  element("strong", { className: `gain ${gainClass(minutes)}`, title: savings.unit }, signedGain(minutes));

function connectionLine(line) {
  const connection = connectionOf(line);
  const when = `${counted(line.arrivals, "arrival")} ${line.arrivals > 1 ? "from" : "at"} ${line.first}, ${line.days}`;
  const content = [
    span("pair", routeBadge(connection.from.route), " to ", routeBadge(connection.to.route), " at ", named(line.place)),
    div("", span("was", sentence(line.before), "\u00a0→ "), span(line.is_better ? "better" : "worse", line.after)),
    small(when, { shorter: "; a shorter wait", longer: "; a longer wait" }[line.kind]),
  ];
  const open = () => openConnection(connection, line);
  return button(`${connection.key} ${line.before} ${line.after} ${when}`, content, open, {
    className: "choice line",
    title: line.said,
  });
}

function connectionLists(name, all, most, titles = ["Connections made or better", "Connections broken or worse"]) {
  return [true, false].map((isBetter, side) => {
    const own = all.filter((line) => line.is_better === isBetter);
    const title = element("h3", { className: isBetter ? "better" : "worse" }, isBetter ? "▼ " : "▲ ", titles[side]);
    return (
      own.length > 0 &&
      div(
        `lines ${isBetter ? "made" : "broken"}`,
        title,
        list(`${titles[side]}: ${name}`, own, connectionLine, { most }),
      )
    );
  });
}

function costList(name, costs, most) {
  return (
    costs.length > 0 &&
    div("lines costs", element("h3", {}, "What it costs"), list(`Costs: ${name}`, costs, named, { most }))
  );
}
