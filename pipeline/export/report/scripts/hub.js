// A hub: its arrivals and departures on one time axis, and below them each connection, today and after.

const LABEL_PIXELS = 210;
const PAPER = { width: 1250, hours: 4, connections: 12 };
const FIRST_LANES = 10;
const FIRST_CONNECTIONS = 12;
let hub;

function zoneWords(zone) {
  if (zone.share === undefined) return "Few riders change here.";
  const wait = [zone.wait_before, ...(changed && !served ? [zone.wait_after] : [])].map((each) => number(each, 1));
  return `${smallPercent(zone.share)} of all transfers. Mean wait ${wait.join(" → ")} min${served ? " today" : ""}.`;
}

function hubRow(className, head, height, axis, width, marks) {
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}` }, gridLines(axis, 0, height), marks);
  return div(`hub-row ${className}`, head, picture);
}

function laneRow([line, visits], axis, width) {
  const own = visits.filter((visit) => !visit.offset).map((visit) => visit.journey);
  const words = [routeBadge(line.route), " ", boundWords(line, hub.zone)];
  const onclick = ({ shiftKey }) => (served ? select(own, { adding: shiftKey }) : openTrip(visits[0].journey));
  const title = served ? "Select all its trips of this day" : "Open its timetable";
  const head = button(`lane ${line.index}`, words, onclick, { className: "choice", title });
  const seen = visits.filter((visit) => axis.sees((visit.arrival ?? visit.departure) - 600, visit.until + 600));
  const isChosen = [hub.chosen?.from, hub.chosen?.to].includes(line);
  return hubRow(
    isChosen ? "lane involved" : "lane",
    head,
    22,
    axis,
    width,
    seen.map((visit) => visitMark(visit, axis, seen)),
  );
}

function tally(changes) {
  const counts = grouped(changes, (change) => change.outcome);
  const kinds = Object.keys(OUTCOMES).filter((kind) => counts.has(kind) && kind !== "none");
  return kinds.map((kind) =>
    element(
      "span",
      { className: kind, title: OUTCOMES[kind].words },
      `${OUTCOMES[kind].shape}${counts.get(kind).length}`,
    ),
  );
}

function connectionRow(connection, axis, width, isPrinted) {
  const sides = hub.pairings.get(connection);
  const isChosen = connection === hub.chosen && !isPrinted;
  const onclick = () =>
    go(isChosen ? { from: null, to: null } : { from: connection.from.index, to: connection.to.index });
  const [pair, bound] = connectionName(connection, false);
  const words = [div("spread", pair, span("tallies", tally(sides?.at(-1) ?? []))), bound];
  const head = button(`connection ${connection.key}`, words, onclick, {
    className: "choice",
    ariaExpanded: String(isChosen),
  });
  const lacking = sides
    ? "The two do not meet here on this day."
    : "Too little used to be saved in this page. The workbench shows it.";
  const marks = sides?.some((side) => side.length)
    ? sides.map((changes, side) =>
        changeMarks(changes, axis, sides.length > 1 ? 12 + 18 * side : 21, side < sides.length - 1),
      )
    : label([12, 21], lacking, { anchor: "start" });
  return [
    hubRow(isChosen ? "connection chosen" : "connection", head, 42, axis, width, marks),
    isChosen && connectionDetails(connection, sides ?? []),
  ];
}

function connectionDetails(connection, sides) {
  const names = sides.length > 1 ? ["Today", "After"] : ["Today"];
  const rows = [...Array(Math.max(0, ...sides.map((side) => side.length))).keys()];
  const columns = sides.flatMap((changes, side) => [
    textColumn(`${names[side]}: in`, (row) => (changes[row] ? clock(changes[row].arrival) : "")),
    textColumn("Onward", (row) => changes[row] && span(changes[row].outcome, sentence(changeWords(changes[row])))),
  ]);
  const stopsOf = (row) => [
    ...new Set(sides.filter((changes) => changes[row]).map((changes) => wayWords(changes[row]))),
  ];
  columns.push(textColumn("Stops", (row) => stopsOf(row).map((words) => small(words))));
  const whole = element(
    "details",
    { id: "whole-day", open: hub.isTableOpen },
    element("summary", { key: "whole day" }, "The whole day, as a table"),
  );
  whole.ontoggle = () => (hub.isTableOpen = whole.open);
  whole.append(...table("The connection's whole day", columns, rows));
  const open = (line) =>
    button(`open ${line.index}`, ["Open ", routeBadge(line.route)], () =>
      go({ view: "route", route: line.route.index, line: line.index }),
    );
  const mend =
    served &&
    !isMending(connection) &&
    button("mend", "Ways to mend it", () => go({ spot: connection.key }), { className: "primary" });
  return div(
    "opened",
    div("controls", mend, open(connection.from), open(connection.to), riderWords(connection)),
    served && isMending(connection) && mendsOf(connection, dayShown()),
    whole,
  );
}

const isMending = (connection) => place.spot === connection.key;

function hubChart(window, width, isPrinted = false) {
  const axis = timeScale(window, 0, width);
  const title = (words) => div("hub-title", words);
  const isListed = ([line], rank) =>
    isPrinted || place.lanes || rank < FIRST_LANES || [hub.chosen?.from, hub.chosen?.to].includes(line);
  const lanes = hub.lanes.filter(isListed).sort(([a], [b]) => bookOrder.compare(a.route.name, b.route.name));
  const toggle = (key, count, words) =>
    button(
      key,
      place[key] ? "Show the busiest only" : `Show all ${count} ${words}`,
      () => go({ [key]: place[key] ? null : 1 }),
      { className: "more" },
    );
  if (!isPrinted) hub.minute = axis.minute;
  return [
    div("hub-row axis", title("Buses"), svg("svg", { viewBox: `0 0 ${width} 26` }, tickLabels(axis, 13))),
    lanes.map((lane) => laneRow(lane, axis, width)),
    !isPrinted && hub.lanes.length > FIRST_LANES && toggle("lanes", hub.lanes.length, "lines"),
    div("hub-row heading", title("Connections"), hubLegend()),
    hub.connections
      .slice(0, isPrinted && !place.pairs ? PAPER.connections : Infinity)
      .map((each) => connectionRow(each, axis, width, isPrinted)),
    !isPrinted && hub.count > FIRST_CONNECTIONS && toggle("pairs", hub.count, "connections"),
  ];
}

function hubLegend() {
  const key = (kind) => element("li", {}, span(kind, OUTCOMES[kind].shape), OUTCOMES[kind].words);
  const isChanged = [...hub.pairings.values()].some((sides) => sides?.length > 1);
  const note = `Numbers are minutes to spare.${isChanged ? " Pale is today." : ""}`;
  return element(
    "ul",
    { className: "legend" },
    ["made", "tight", "missed"].map(key),
    element("li", { className: "quiet" }, note),
  );
}

function drawHub() {
  const own = hub.lanes
    .flatMap(([, visits]) => visits)
    .filter((visit) => !visit.offset)
    .map((visit) => visit.until);
  hub.span = own.length ? [Math.min(...own), Math.max(...own)] : [6 * 3600, 22 * 3600];
  const usual = 3600 * ((hub.chosen ?? hub.connections[0])?.hour ?? 8) - 3600;
  const labels = Math.min(LABEL_PIXELS, byId("hub").clientWidth * 0.4);
  byId("hub").style.setProperty("--labels", `${labels}px`);
  fill("hub", hubChart(timeWindow(...hub.span, usual), byId("hub").clientWidth - labels));
}

/** On paper the whole day follows, a few hours to a sheet. */
function printHub() {
  const starts = multiples(3600, [hub.span[0] - 3599, hub.span[1]]).filter((_, hour) => hour % PAPER.hours === 0);
  const sheet = (start) => {
    const end = start + 3600 * PAPER.hours;
    const title = element(
      "h2",
      {},
      named(zoneName(hub.zone)),
      `, ${data.days[dayShown()]}, ${clock(start)} to ${clock(end)}`,
    );
    const [axis, ...rows] = hubChart({ start, end }, PAPER.width - LABEL_PIXELS, true);
    // As the head of a table, the axis stands on every page of a hub that needs several.
    const part = (tag, ...content) => element(tag, {}, element("tr", {}, element("td", {}, content)));
    return element("table", { className: "sheet" }, part("thead", title, axis), part("tbody", rows));
  };
  fill("hub-sheets", starts.map(sheet));
}

views.hub = async () => {
  const zone = stops[place.zone]?.zone ?? zones[0] ?? stopOfCall(after.journeys[0].pattern[0]).zone;
  const day = dayShown();
  const chosen =
    lines[place.from] &&
    lines[place.to] &&
    connectionOf({ zone: zone.index, from_line: place.from, to_line: place.to });
  const used = connectionsOfZone.get(zone) ?? [];
  // Those that the plan on screen changes come first, so that a move's effect shows without scrolling.
  const touched = (state.effect?.connections ?? []).map(connectionOf).filter((each) => each.zone === zone);
  const ordered = [...new Set([...touched, ...used])];
  const first = ordered.slice(0, place.pairs ? Infinity : FIRST_CONNECTIONS);
  const wanted = chosen && !first.includes(chosen) ? [chosen, ...first] : first;
  const subject = JSON.stringify([state.version, day, zone.index, wanted.map((each) => each.key)]);
  if (hub?.subject !== subject) {
    const asked = (views.hub.asked = Symbol());
    const pairings = await pairingsOf(zone, day, wanted);
    if (views.hub.asked !== asked) return;
    const riders = (line) => sum(used.filter(({ from, to }) => from === line || to === line).map((each) => each.share));
    const lanes = [...grouped(visitsAt(after, zone, day), (visit) => visit.journey.line)].sort(
      ([a], [b]) => riders(b) - riders(a),
    );
    hub = { subject, zone, pairings, lanes, connections: wanted, count: ordered.length, isTableOpen: hub?.isTableOpen };
  } else views.hub.asked = null;
  if (place.view !== "hub") return;
  const isNew = chosen && chosen !== hub.chosen;
  hub.chosen = chosen;
  fillSelect(
    "zone-choice",
    [...new Set([...zones, zone])].map((each) => [each.index, zoneName(each)]),
    zone.index,
  );
  const names = new Set(stops.filter((stop) => stop.zone === zone).map((stop) => isolated(stop.name)));
  fill("zone-name", zoneName(zone));
  fill(
    "zone-figures",
    zoneWords(zone),
    names.size > 1 && ` Its stops: ${[...names].sort(bookOrder.compare).join("; ")}.`,
  );
  for (const end of served ? ["from", "to"] : []) {
    const choices = hub.lanes
      .map(([line]) => [line.index, `${line.route.name} ${boundWords(line, zone)}`])
      .sort((a, b) => bookOrder.compare(a[1], b[1]));
    fillSelect(`pair-${end}`, [["", "…"], ...choices], place[end]);
  }
  drawHub();
  showSelection();
  if (isNew) byId("hub").querySelector(".opened")?.scrollIntoView({ block: "nearest" });
};

function startHub() {
  const open = (zone) => go({ zone: zone.index, from: null, to: null });
  byId("zone-choice").onchange = ({ target }) => open(stops[target.value]);
  byId("stop-search").onfocus = () =>
    fillSelect(
      "stop-names",
      [...new Set(stops.map((stop) => stop.name))].map((name) => [name, name]),
    );
  byId("stop-search").oninput = ({ target }) => {
    const typed = target.value.trim().toLowerCase();
    const busiest = (fits) =>
      stops
        .filter((stop) => fits(stop.name.toLowerCase()))
        .sort((a, b) => (b.zone.share ?? 0) - (a.zone.share ?? 0))[0];
    const stop = typed && (busiest((name) => name === typed) ?? busiest((name) => name.includes(typed)));
    fill("stop-found", typed && !stop ? "No stop has that name." : "");
    if (stop) open(stop.zone);
  };
  for (const end of served ? ["from", "to"] : []) {
    byId(`pair-${end}`).onchange = ({ target }) => go({ [end]: target.value ? Number(target.value) : null });
  }
  makeDraggable(byId("hub"), () => hub.minute);
  addEventListener("resize", () => place.view === "hub" && hub && drawHub());
  addEventListener("beforeprint", () => place.view === "hub" && printHub());
  addEventListener("afterprint", () => fill("hub-sheets"));
}
