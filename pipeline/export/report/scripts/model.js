// The page's data as objects. The Python files beside this folder describe the data.

const data = JSON.parse(byId("data").textContent);

/** Whether the timetable of the figures differs from today's. A served page may have moved on from that one. */
const { changed } = data;
const served = Boolean(data.state);
const savings = savingsOf(data.riders.journeys_a_day * data.riders.days_a_year);

function rowsOf(columns) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, index) => {
    const row = { index };
    for (const name of names) row[name] = columns[name][index];
    return row;
  });
}

const stops = rowsOf(data.stops);
const routes = rowsOf(data.routes);
const lines = rowsOf(data.lines).map((line) => ({ ...line, route: routes[line.route] }));

/** A zone goes by its main stop's number. A stop in no zone stands for itself. */
for (const stop of stops) stop.zone = stops[stop.zone];
const zones = rowsOf(data.zones).map(({ index, stop, ...figures }) => Object.assign(stops[stop], figures));
const zoneName = (zone) => zone.zone_name ?? zone.name;

const knownConnections = new Map();

/** One object for each zone and pair of lines. Its `way` is the usual two stops. It has figures if riders were sampled. */
function connectionOf({ zone, from_line, to_line, from_stop, to_stop }) {
  const key = `${zone}-${from_line}-${to_line}`;
  if (!knownConnections.has(key)) {
    knownConnections.set(key, { key, zone: stops[zone], from: lines[from_line], to: lines[to_line], share: null });
  }
  const connection = knownConnections.get(key);
  if (from_stop !== undefined) connection.way ??= [from_stop, to_stop];
  return connection;
}

const connections = rowsOf(data.connections).map(({ zone, ...figures }) =>
  Object.assign(connectionOf({ zone, ...figures }), figures),
);
const connectionsOfZone = grouped(connections, (connection) => connection.zone);

/** A timetable: its journeys, each with the `shift` that is already part of its `start`. */
function timetableOf(network, side) {
  const journeys = rowsOf(network.vehicle_journeys);
  for (const journey of journeys) {
    const profile = network.profiles[journey.profile];
    Object.assign(journey, { profile, pattern: network.patterns[profile[0]], source: journey.start, shift: 0 });
    Object.assign(journey, { line: lines[journey.line], towards: network.headsigns[journey.towards] });
  }
  const ofRoute = grouped(journeys, (journey) => journey.line.route);
  return { journeys, ofRoute, services: side.services.map((day) => new Set(day)), nights: side.nights };
}

const before = timetableOf(data.networks[0], data.before);
const after = timetableOf(data.networks.at(-1), data.after);

function shiftTo({ trips, minutes }) {
  const shifts = new Map(trips.map((trip, at) => [trip, minutes[at]]));
  for (const journey of after.journeys) {
    journey.shift = shifts.get(journey.trip) ?? 0;
    journey.start = journey.source + 60 * journey.shift;
  }
}

/** What changes while the page is served: the shifts, the proposals, and more that `server.js` describes. */
let state = data.state ?? data.plan;
shiftTo(state.shifts);

/** The same journey today, if there is one. */
const twinOf = (journey) => before.journeys[data.twins ? data.twins[journey.index] : journey.index];
const shiftOf = (journey) => (twinOf(journey) ? (journey.start - twinOf(journey).start) / 60 : 0);

const stopOfCall = (code) => stops[code >> 3];

function callsOf(journey, offset = 0) {
  let time = journey.start + offset;
  return journey.pattern.map((code, position) => {
    const arrival = time + journey.profile[1 + 2 * position];
    time = arrival + journey.profile[2 + 2 * position];
    const [timepoint, boards, alights] = [4, 2, 1].map((bit) => Boolean(code & bit));
    return { journey, position, stop: stopOfCall(code), timepoint, boards, alights, arrival, departure: time };
  });
}

const endOf = (journey) => journey.start + (journey.seconds ??= sum(journey.profile.slice(1, -1)));

function runsOn(timetable, route, day) {
  const journeys = route ? (timetable.ofRoute.get(route) ?? []) : timetable.journeys;
  return journeys.filter((journey) => timetable.services[day].has(journey.service));
}

/** Minutes by which the mean wait of a zone or a connection grows; null unless both waits are known. */
function waitChange({ wait_before, wait_after }) {
  if (wait_before === null || wait_after === null) return null;
  return Number(wait_after.toFixed(1)) - Number(wait_before.toFixed(1));
}

function routeBadge({ name, colour }) {
  const badge = element("bdi", { className: "route" }, name);
  if (colour) badge.style.setProperty("--route", colour);
  return badge;
}

const routeWords = ({ name, long_name }) =>
  long_name && long_name !== name ? `${name} · ${isolated(long_name)}` : name;

/** The routes that run, in the order of a timetable book. */
const bookOrder = new Intl.Collator("en", { numeric: true });
const runningRoutes = routes
  .filter((route) => before.ofRoute.has(route) || after.ofRoute.has(route))
  .sort((a, b) => bookOrder.compare(a.name, b.name));

// A route that the feed gives no colour gets a muted one, far from those of its neighbours in the book.
for (const [rank, route] of runningRoutes.entries()) route.colour ??= `hsl(${(200 + 137.5 * rank) % 360} 32% 50%)`;

/** Such as "for Harbour". A line that ends in the zone is better known by where it comes from. */
function boundWords(line, zone) {
  line.pattern ??= byFrequency(
    [before, after]
      .flatMap((each) => each.ofRoute.get(line.route) ?? [])
      .filter((each) => each.line === line)
      .map((each) => each.pattern),
  )[0];
  const [first, last] = [line.pattern[0], line.pattern.at(-1)].map(stopOfCall);
  return last.zone === zone && first.zone !== zone
    ? `from ${isolated(zoneName(first.zone))}`
    : `for ${isolated(line.towards)}`;
}

/** Such as "4 to 2 at Central Station", and below it which way the two go. */
function connectionName({ zone, from, to }, withPlace = true) {
  return [
    span("pair", routeBadge(from.route), " to ", routeBadge(to.route), withPlace && [" at ", named(zoneName(zone))]),
    small(`${sentence(boundWords(from, zone))}, then for `, named(to.towards)),
  ];
}
