// The report's data as objects, and what the reader has chosen. The Python files beside this folder describe the data.

const data = JSON.parse(byId("data").textContent);
const savings = savingsOf(data.riders.journeys_a_day * data.riders.days_a_year);
const { changed } = data;

function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, index) => {
    const row = { index };
    for (const name of names) row[name] = columns[name][index];
    return row;
  });
}

const stops = rowsOf(data.stops);
const routes = rowsOf(data.routes);
const lines = rowsOf(data.lines).map((line) => ({ ...line, route: routes[line.route] }));
const zones = rowsOf(data.zones);
const connections = rowsOf(data.connections);
const walks = grouped(rowsOf(data.walks), (walk) => walk.connection);
for (const connection of connections) {
  Object.assign(connection, {
    zone: zones[connection.zone],
    from: lines[connection.from_line],
    to: lines[connection.to_line],
  });
}
const worstConnections = data.worst.map((at, rank) => Object.assign(connections[at], { rank: rank + 1 }));
for (const stop of stops) stop.zone = zones[data.zone_of_stop[stop.index]];
const connectionsOfZone = grouped(connections, (connection) => connection.zone);

/** The timetable before or after: its journeys, each with the `shift` that is already part of its `start`. */
function timetableOf(network, side) {
  const journeys = rowsOf(network.vehicle_journeys);
  for (const journey of journeys) {
    const profile = network.profiles[journey.profile];
    const shift = side.shifts[journey.index];
    Object.assign(journey, { profile, shift, pattern: network.patterns[profile[0]], start: journey.start + 60 * shift });
    Object.assign(journey, { line: lines[journey.line], towards: network.headsigns[journey.towards] });
  }
  return { journeys, ofRoute: grouped(journeys, (journey) => journey.line.route), services: side.services.map((day) => new Set(day)) };
}

const before = timetableOf(data.networks[0], data.before);
const after = changed ? timetableOf(data.networks.at(-1), data.after) : before;
const sides = changed
  ? [
      ["Before", before],
      ["After", after],
    ]
  : [["Today", before]];

const proposals = rowsOf(data.proposals);
for (const proposal of proposals) proposal.journeys = proposal.journeys.map((at) => after.journeys[at]);
const proposalOf = (journey) => proposals[data.proposal_of[journey.index] - 1];

const stopOfCall = (code) => stops[code >> 2];

function callsOf(journey) {
  let time = journey.start;
  return journey.pattern.map((code, position) => {
    const arrival = time + journey.profile[1 + 2 * position];
    time = arrival + journey.profile[2 + 2 * position];
    return {
      journey,
      stop: stopOfCall(code),
      boards: Boolean(code & 2),
      alights: Boolean(code & 1),
      arrival,
      departure: time,
    };
  });
}

function runsOn(timetable, route, day) {
  return (timetable.ofRoute.get(route) ?? []).filter((journey) => timetable.services[day].has(journey.service));
}

/** Minutes by which the mean wait of a zone or a connection grows; null unless both waits are known. */
function waitChange({ wait_before, wait_after }) {
  if (wait_before === null || wait_after === null) return null;
  return Number(wait_after.toFixed(1)) - Number(wait_before.toFixed(1));
}

/** `case` is the transfer that a proposal tells of, while the timeline shows it. */
const chosen = { route: null, zone: null, connection: null, case: null, proposal: proposals[0], printing: false };
const listeners = [];

function onChoice(kind, listener) {
  listeners.push([kind, listener]);
}

function choose(choices) {
  Object.assign(chosen, "connection" in choices && { case: null }, choices);
  for (const [kind, listener] of listeners) if (kind in choices) listener();
}

function passesFilter(connection) {
  return !chosen.route || connection.from.route === chosen.route || connection.to.route === chosen.route;
}

function filteredZones() {
  return zones.filter((zone) => connectionsOfZone.get(zone).some(passesFilter));
}

/** What choosing a zone entails: its busiest connection is chosen too. */
function zoneChoice(zone) {
  return { zone: zone ?? null, connection: zone ? connectionsOfZone.get(zone).find(passesFilter) : null };
}

/** Lifts the route filter if it would hide what a link leads to. */
function liftFilterUnless(passes) {
  if (!passes) choose({ route: null, ...zoneChoice(chosen.zone ?? zones[0]) });
}

const routeBadge = (route) => element("bdi", { className: "route" }, route.name);

function routeWords({ name, long_name }) {
  return long_name && long_name !== name ? `${isolated(name)} · ${isolated(long_name)}` : name;
}

/** The routes that run, in the order of a timetable book. */
const bookOrder = new Intl.Collator("en", { numeric: true });
const runningRoutes = routes
  .filter((route) => before.ofRoute.has(route) || after.ofRoute.has(route))
  .sort((a, b) => bookOrder.compare(a.name, b.name));
