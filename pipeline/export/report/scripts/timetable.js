// A route: its timetable by timepoint, below its chart or its blocks.

const MOST_TIMEPOINTS = 8;
let course;

/** A route's trips on a day, each as its journey `old` and its journey `now`. A trip of one feed only lacks the other. */
function tripsOn(route, day) {
  const olds = new Set(runsOn(before, route, day));
  const trips = runsOn(after, route, day).map((now) => ({ now, old: olds.delete(twinOf(now)) ? twinOf(now) : null }));
  trips.push(...[...olds].map((old) => ({ now: null, old })));
  return trips
    .map((trip) => ({ ...trip, journey: trip.now ?? trip.old }))
    .sort((a, b) => a.journey.start - b.journey.start);
}

function metresBetween(one, other) {
  if (one === other) return 0;
  if (!isPlaced(one) || !isPlaced(other)) return Infinity;
  return L.latLng(positionOf(one)).distanceTo(positionOf(other));
}

/** The calls of the usual trip that get a column: its ends, then the timepoints and hubs that split it most evenly. */
function keyCalls(calls) {
  const chosen = [calls[0], calls.at(-1)];
  const isMarked = calls.filter((call) => call.timepoint).length < 0.8 * calls.length;
  let rest = calls.slice(1, -1).filter((call) => (isMarked ? call.timepoint : true) || call.stop.zone.share > 0.02);
  const gap = (call) => Math.min(...chosen.map((other) => Math.abs(other.departure - call.departure)));
  const worth = (call) => gap(call) * (1 + 10 * Math.sqrt(call.stop.zone.share ?? 0));
  while (
    chosen.length < (isNarrow("timetable") ? 3 : MOST_TIMEPOINTS) &&
    (rest = rest.filter((call) => gap(call) >= 120)).length
  ) {
    chosen.push(rest.reduce((best, call) => (worth(call) > worth(best) ? call : best)));
  }
  return chosen.sort((a, b) => a.position - b.position);
}

/** For each of a journey's calls that lies on the usual way, the position there. Another line is matched backwards. */
function onUsualWay(journey) {
  const isBack = journey.line !== course.line;
  const known = course.matches[Number(isBack)];
  if (!known.has(journey.pattern)) {
    const own = [...journey.pattern.map(stopOfCall).entries()];
    const found = new Map();
    let next = 0;
    for (const [position, stop] of isBack ? own.reverse() : own) {
      const rest = course.calls.slice(next);
      const metres = rest.map((call) =>
        call.stop === stop ? 0 : isBack || call.stop.name === stop.name ? metresBetween(call.stop, stop) : Infinity,
      );
      const nearest = metres.indexOf(Math.min(...metres));
      if (metres[nearest] <= 200) found.set(position, (next += nearest + 1) - 1);
    }
    known.set(journey.pattern, found);
  }
  return known.get(journey.pattern);
}

/** The day's journeys of each block that serves the route, in order. */
function blocksOf(timetable, route, day) {
  const own = new Set(runsOn(timetable, route, day).map((journey) => journey.block));
  const journeys = runsOn(timetable, null, day).filter((journey) => journey.block !== null && own.has(journey.block));
  return grouped(
    journeys.sort((a, b) => a.source - b.source),
    (journey) => journey.block,
  );
}

/** For each journey that has one, the next of its block and the minutes before that leaves. */
function layoversOf(blocks) {
  const pairs = [...blocks.values()].flatMap((journeys) => journeys.slice(1).map((next, at) => [journeys[at], next]));
  return new Map(pairs.map(([journey, next]) => [journey, { next, minutes: (next.start - endOf(journey)) / 60 }]));
}

function changedMinutes(old, now) {
  if (now === undefined) return "";
  return old === undefined || number(old) === number(now) ? number(now) : beforeAndAfter(number(old), number(now));
}

/** A trip that starts or ends elsewhere says where. */
function timeColumn({ stop, position }) {
  const [isFirst, isLast] = [position === 0, position === course.calls.length - 1];
  function callOf(journey) {
    const calls = callsOf(journey);
    const matched = calls.find((call) => onUsualWay(journey).get(call.position) === position);
    return matched ?? (isFirst ? calls[0] : isLast && calls.at(-1));
  }
  return numberColumn(
    element("bdi", { title: stop.name, style: "overflow-wrap: anywhere" }, shortened(stop.name, 26)),
    ({ old, now }) => {
      const calls = [old, now].map((journey) => journey && callOf(journey));
      const [was, is] = calls.map((call) => (call ? clock(isLast ? call.arrival : call.departure) : "–"));
      const call = calls[1] ?? calls[0];
      const time = was === is ? is : isFirst || !old || !now ? beforeAndAfter(was, is) : strong(is);
      return [time, call && call.stop.name !== stop.name && small(named(shortened(call.stop.name, 18)))];
    },
  );
}

const fixedTrips = () => (state.fixedTrips ??= new Set(state.fixed));

function shiftWords({ old, now, journey }) {
  if (journey.headway) return `every ${number(journey.headway / 60)} min`;
  if (!old || !now) return now ? "new" : "gone";
  if (shiftOf(now)) return span("chip better", `${signed(shiftOf(now), shiftOf(now) % 1 ? 1 : 0)} min`);
  return served && fixedTrips().has(now.trip) ? span("was", "fixed") : "";
}

function proposalLink({ now }) {
  const proposal = now && state.proposals.find((each) => each.shifts.trips.includes(now.trip));
  const open = () => go({ view: "proposals", proposal: proposal.name, only: null });
  return (
    proposal &&
    button(`proposal of ${now.index}`, proposal.name, open, { className: "link", tabIndex: served ? -1 : 0 })
  );
}

/** One box is in the order of tabs. Arrows go from row to row, and with Shift they select as they go. */
function tickColumn(trips) {
  const boxes = () => [...byId("timetable").querySelectorAll("tbody input")];
  const start =
    trips.find(({ journey }) => journey.index === course.focus) ??
    trips.find(({ journey }) => isSelected(journey)) ??
    trips[0];
  function tick({ journey }, row, { shiftKey, target }) {
    const anchor = shiftKey ? trips.findIndex((trip) => trip.journey.index === course.focus) : -1;
    const span =
      anchor < 0
        ? [journey]
        : trips.slice(Math.min(anchor, row), Math.max(anchor, row) + 1).map((trip) => trip.journey);
    course.focus = journey.index;
    select(span, { adding: true, isOn: target.checked });
  }
  function step(row, event) {
    const next = row + ({ ArrowDown: 1, ArrowUp: -1 }[event.key] ?? NaN);
    if (!trips[next]) return;
    event.preventDefault();
    course.focus = trips[next].journey.index;
    boxes().forEach((box, at) => (box.tabIndex = at === next ? 0 : -1));
    boxes()[next].focus();
    if (event.shiftKey) select([trips[row].journey, trips[next].journey], { adding: true });
  }
  const journeys = trips.map((trip) => trip.journey);
  const all = element("input", {
    key: "all",
    type: "checkbox",
    ariaLabel: "All trips",
    checked: journeys.every(isSelected),
  });
  all.onclick = () => select(journeys, { adding: true, isOn: all.checked });
  return textColumn(all, (trip) =>
    element("input", {
      key: `trip ${trip.journey.index}`,
      type: "checkbox",
      ariaLabel: `The ${clock(trip.journey.start)}`,
      checked: isSelected(trip.journey),
      tabIndex: trip === start ? 0 : -1,
      onclick: (event) => tick(trip, trips.indexOf(trip), event),
      onkeydown: (event) => step(trips.indexOf(trip), event),
    }),
  );
}

function timetableColumns(trips) {
  const gapOf = (trip, side) => {
    const earlier = trips.slice(0, trips.indexOf(trip)).findLast((each) => each[side]);
    return trip[side] && earlier ? (trip[side].start - earlier[side].start) / 60 : undefined;
  };
  const layover = ({ old, now }) =>
    changedMinutes(course.oldLayovers.get(old)?.minutes, course.layovers.get(now)?.minutes);
  return [
    served && tickColumn(trips),
    ...course.keys.map(timeColumn),
    numberColumn("Gap, min", (trip) => changedMinutes(gapOf(trip, "old"), gapOf(trip, "now"))),
    course.blocks.size > 0 && numberColumn("Layover after, min", layover),
    state.proposals.length > 0 && numberColumn("Proposal", proposalLink),
    numberColumn("Shift", shiftWords),
  ].filter(Boolean);
}

/** What the view chooses for itself goes by today's times, so that no move changes it. */
const asToday = (trips) => trips.map((trip) => trip.journey).sort((a, b) => a.source - b.source || a.index - b.index);

function showHours(journeys) {
  const hours = multiples(1, [Math.floor(journeys[0].source / 3600), journeys.at(-1).source / 3600 + 1]);
  const choices = hours.map((hour) => [hour, clock(3600 * hour)]);
  const kept = (id, usual) =>
    byId(id).value && hours.includes(Number(byId(id).value)) ? Number(byId(id).value) : usual;
  fillSelect("select-from", choices.slice(0, -1), Math.min(kept("select-from", hours[0]), hours.at(-2)));
  fillSelect("select-until", choices.slice(1), Math.max(kept("select-until", hours.at(-1)), hours[1]));
}

views.route = () => {
  const route =
    runningRoutes.find((each) => each.index === place.route) ??
    onlyRoute() ??
    connections[0]?.from.route ??
    runningRoutes[0];
  const day = dayShown();
  const all = tripsOn(route, day);
  const ofLine = grouped(all, (trip) => trip.journey.line);
  const moving = [...ofLine].find(([, own]) => !served && own.some(({ now }) => now && shiftOf(now)));
  const line = ofLine.has(lines[place.line])
    ? lines[place.line]
    : (moving?.[0] ?? byFrequency(asToday(all).map((journey) => journey.line))[0]);
  const trips = ofLine.get(line) ?? [];
  fillSelect(
    "timetable-route",
    runningRoutes.map((each) => [each.index, routeWords(each)]),
    route.index,
  );
  fillSelect(
    "timetable-line",
    [...ofLine.keys()].sort((a, b) => a.index - b.index).map((each) => [each.index, each.towards]),
    line?.index,
  );
  const moved = trips.filter(({ old, now }) => old && now && shiftOf(now)).length;
  fill("timetable-title", routeBadge(route), line && [" for ", named(line.towards)], `, ${data.days[day]}`);
  fill(
    "timetable-note",
    trips.length
      ? `${counted(trips.length, "trip")}${moved ? `, of which ${number(moved)} move` : ""}.`
      : "The route does not run on this day.",
  );
  byId("route-body").hidden = !trips.length;
  showSelection();
  if (!trips.length) return timeWindow(0, 86400, 0);

  const usual = byFrequency(asToday(trips).map((journey) => journey.pattern))[0];
  const calls = callsOf(trips.find((trip) => trip.journey.pattern === usual).journey);
  const blocks = blocksOf(after, route, day);
  const matches = course?.calls[0].journey === calls[0].journey ? course.matches : [new Map(), new Map()];
  course = {
    line,
    all,
    calls,
    blocks,
    matches,
    focus: course?.focus,
    keys: keyCalls(calls),
    layovers: layoversOf(blocks),
    oldLayovers: layoversOf(blocksOf(before, route, day)),
  };
  course.window = timeWindow(all[0].journey.start, Math.max(...all.map((trip) => endOf(trip.journey))), 7 * 3600);
  if (served) showHours(asToday(all));
  drawRoute();
  const scrolled = byId("timetable").firstChild?.scrollTop;
  fill("timetable", table("Timetable", timetableColumns(trips), trips));
  byId("timetable").firstChild.scrollTop = scrolled;
  // The timetable follows the chart.
  const seen = JSON.stringify([line.index, day, course.window.start]);
  if (seen !== views.route.seen)
    revealRow(
      byId("timetable").querySelectorAll("tbody tr")[
        trips.findIndex((trip) => trip.journey.start >= course.window.start)
      ],
    );
  views.route.seen = seen;
};

function selectHours() {
  const [from, until] = ["select-from", "select-until"].map((id) => 3600 * byId(id).value);
  const isMeant = ({ line, source }) =>
    from <= source && source < until && (byId("select-both").checked || line === course.line);
  if (from < course.window.start || from >= course.window.end) go({ start: from - 900 });
  select(course.all.map((trip) => trip.journey).filter(isMeant));
  revealSelected();
}

const revealSelected = () => revealRow(byId("timetable").querySelector("tbody tr:has(:checked)"));

function revealRow(row) {
  const frame = byId("timetable").firstChild;
  if (row) frame.scrollTop = row.offsetTop - frame.querySelector("thead").offsetHeight - row.offsetHeight;
}

function startTimetable() {
  const leave = (changes) => (served && selected.clear(), go(changes));
  byId("timetable-route").onchange = ({ target }) => {
    const runs = (day) => runsOn(after, routes[target.value], day).length;
    leave({ route: Number(target.value), line: null, day: [dayShown(), ...data.days.keys()].find(runs) });
  };
  byId("timetable-line").onchange = ({ target }) => leave({ line: Number(target.value) });
  for (const kind of ["chart", "blocks"]) byId(`show-${kind}`).onclick = () => go({ picture: kind });
  if (!served) return;
  byId("day").addEventListener("change", () => select([]));
  for (const id of ["select-from", "select-until", "select-both"]) byId(id).onchange = selectHours;
  byId("select-hours").onclick = selectHours;
  byId("timetable").onclick = ({ target, shiftKey }) => {
    if (!target.closest("input, button"))
      target.closest("tbody tr")?.querySelector("input").dispatchEvent(new MouseEvent("click", { shiftKey }));
  };
  makeDraggable(byId("route-chart"), () => course.axis.minute, brushedTrips);
}
