// Each route's timetable before and after, with the proposals that move its trips.

const twinOf = (journey) => (changed ? before.journeys[data.twins[journey.index]] : journey);
const shiftOf = (journey) => (twinOf(journey) ? (journey.start - twinOf(journey).start) / 60 : 0);
const STOPS_BETWEEN = isNarrow("timetable") ? 0 : 2;

/** A route's trips on a day, each as its journey `old` and its journey `now`. A trip of one feed only lacks the other. */
function tripsOn(route, day) {
  const olds = new Set(runsOn(before, route, day));
  const trips = runsOn(after, route, day).map((now) => ({ now, old: olds.delete(twinOf(now)) ? twinOf(now) : null }));
  trips.push(...[...olds].map((old) => ({ now: null, old })));
  return trips.map((trip) => ({ ...trip, journey: trip.now ?? trip.old })).sort((a, b) => a.journey.start - b.journey.start);
}

/** The stops of the usual pattern that get a column: its ends, and those between where most riders change. */
function keyStops(route, pattern) {
  const riders = new Map();
  for (const connection of connections) {
    for (const end of ["from", "to"].filter((each) => connection[each].route === route)) {
      const stop = stops[walks.get(connection.index)[0][`${end}_stop`]];
      riders.set(stop, (riders.get(stop) ?? 0) + connection.share);
    }
  }
  const way = pattern.map(stopOfCall);
  const between = [...new Set(way.slice(1, -1))].filter((stop) => riders.has(stop));
  const busiest = [...between].sort((a, b) => riders.get(b) - riders.get(a)).slice(0, STOPS_BETWEEN);
  return { first: way[0], between: between.filter((stop) => busiest.includes(stop)), last: way.at(-1) };
}

/** `callOf` picks the column's call from a journey's calls. A trip that starts or ends elsewhere says where. */
function timeColumn(stop, moment, callOf) {
  return textColumn(named(stop.name), ({ old, now }) => {
    const calls = [old, now].map((journey) => journey && callOf(callsOf(journey)));
    const [was, is] = calls.map((call) => (call ? clock(call[moment]) : "–"));
    const call = calls[1] ?? calls[0];
    return [
      was === is ? is : beforeAndAfter(was, is),
      Boolean(call) && call.stop.name !== stop.name && small(named(shortened(call.stop.name, 24))),
    ];
  });
}

function shiftWords({ old, now, journey }) {
  if (journey.headway) return `every ${number(journey.headway / 60)} min`;
  if (!old || !now) return now ? "new" : "gone";
  return shiftOf(now) ? `${signed(shiftOf(now), shiftOf(now) % 1 ? 1 : 0)} min` : "";
}

function proposalLink({ now }) {
  const proposal = now && proposalOf(now);
  if (!proposal) return "";
  const onclick = () => {
    liftFilterUnless(movesChosenRoute(proposal));
    choose({ proposal });
  };
  return element("a", { href: `#proposal-${proposal.proposal}`, onclick }, String(proposal.proposal));
}

function showTimetable() {
  const route = routes[byId("timetable-route").value];
  const day = Number(byId("timetable-day").value);
  // The two feeds of a comparison number their courses apart, so a trip that is gone goes by its line and its sign.
  const all = tripsOn(route, day);
  const courseOf = ({ now, old }) =>
    (now ?? all.find((trip) => trip.now?.line === old.line)?.now)?.course ?? -1 - old.course;
  const courses = [...grouped(all, courseOf).values()].sort((a, b) => b.length - a.length);
  const moving = courses.findIndex((trips) => trips.some(({ now }) => now && shiftOf(now)));
  const course = Math.min(Number(byId("timetable-course").value || Math.max(moving, 0)), courses.length - 1);
  const towards = courses.map((trips) => byFrequency(trips.map(({ journey }) => journey.towards))[0]);
  fillSelect("timetable-course", [...towards.entries()], course);
  const trips = courses[course] ?? [];
  fill(
    "timetable-title",
    routeBadge(route),
    trips.length > 0 && [" for ", named(towards[course])],
    `, ${data.days[day]}`,
  );
  const moved = changed
    ? `, of which ${number(trips.filter(({ old, now }) => old && now && shiftOf(now)).length)} move`
    : "";
  fill(
    "timetable-note",
    trips.length ? `${counted(trips.length, "trip")}${moved}.` : "The route does not run on this day.",
  );
  fill("timetable", trips.length > 0 && table("Timetable", timetableColumns(route, trips), trips));
}

function timetableColumns(route, trips) {
  const { first, between, last } = keyStops(route, byFrequency(trips.map(({ journey }) => journey.pattern))[0]);
  return [
    timeColumn(first, "departure", (calls) => calls[0]),
    ...between.map((stop) => timeColumn(stop, "departure", (calls) => calls.find((call) => call.stop === stop))),
    timeColumn(last, "arrival", (calls) => calls.at(-1)),
    numberColumn(changed ? "Shift" : "", shiftWords),
    ...(proposals.length ? [numberColumn("Proposal", proposalLink)] : []),
  ];
}

/** On the first day, and in the first direction, in which a trip moves. */
function openTimetable(route) {
  byId("timetable-route").value = route.index;
  const firstDay = (test) => data.days.findIndex((_, day) => runsOn(after, route, day).some(test));
  byId("timetable-day").value = [firstDay(shiftOf), firstDay(Boolean), 0].find((day) => day >= 0);
  fill("timetable-course");
  showTimetable();
}

function listMoves(moves) {
  const open = (route) => () => {
    openTimetable(route);
    byId("timetable-route").focus({ preventScroll: true });
    byId("timetables").scrollIntoView();
  };
  const longName = ({ name, long_name }) => long_name !== name && [" ", named(long_name)];
  const columns = [
    textColumn("Route", ({ route }) =>
      element("button", { className: "choice", onclick: open(route) }, routeBadge(route), longName(route)),
    ),
    numberColumn("Departures moved", ({ shifts, total }) => `${number(shifts.length)} of ${number(total)}`),
    numberColumn("Mean shift, min", ({ shifts }) => number(shifts.length ? sum(shifts) / shifts.length : null, 1)),
  ];
  fill(
    "moves-by-route",
    table(
      "Trips that move, by route",
      columns,
      moves.filter(({ route }) => !chosen.route || route === chosen.route),
    ),
  );
}

function startTimetable() {
  const moves = runningRoutes.map((route) => {
    const journeys = after.ofRoute.get(route) ?? [];
    return { route, total: journeys.length, shifts: journeys.map((journey) => Math.abs(shiftOf(journey))).filter(Boolean) };
  });
  function show() {
    openTimetable(chosen.route ?? connections[0]?.from.route ?? runningRoutes[0]);
    if (changed) listMoves(moves);
  }
  fillSelect(
    "timetable-route",
    runningRoutes.map((route) => [route.index, routeWords(route)]),
  );
  fillSelect("timetable-day", [...data.days.entries()]);
  byId("timetable-route").onchange = ({ target }) => openTimetable(routes[target.value]);
  byId("timetable-course").onchange = byId("timetable-day").onchange = showTimetable;
  onChoice("route", show);
  show();
}
