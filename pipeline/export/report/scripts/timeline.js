// The timeline of the chosen connection, with its walks and waits.

const BAND_PIXELS = 150;
const WALK_DASHES = "2 2";

/** One timetable's band: arrivals along its top, departures along its foot, and each rider's way between them. */
function bandMarks(at, { changes, departures }, top, colour) {
  const shown = changes.filter((change) => inView(change.arrival, change.departure ?? change.ready));
  // Waits that overlap take turns on three lanes.
  const overlap = shown.some((change, index) => index && change.arrival <= shown[index - 1].departure);
  const lane = (change) => top - (overlap ? 0.55 + 0.55 * (changes.indexOf(change) % 3) : 1.1);
  const along = (change, from, to) => [from, to].map((time) => at(nearestInView(time), lane(change)));
  const joint = (change, time, y) => (time !== null && inView(time) ? [[at(time, y), at(time, lane(change))]] : []);
  const raised = ([x, y], pixels) => [x, y - pixels];
  const times = (moments, y, shape, pixels) => {
    const seen = [...new Set(moments)].filter((time) => inView(time)).sort((a, b) => a - b);
    let free = 0;
    return seen.map((time) => {
      const hasRoom = clearOfEdges(time) && at(time, y)[0] >= free;
      if (hasRoom) free = at(time, y)[0] + textWidth(clock(time)) + 4;
      return [timePoint(at, time, y, shape, COLOUR.ink), hasRoom && label(raised(at(time, y), pixels), clock(time))];
    });
  };
  const ways = shown.map((change) => {
    const { arrival, ready, departure } = change;
    const middle = (nearestInView(ready) + nearestInView(departure ?? ready)) / 2;
    return [
      strokes([...joint(change, arrival, top), ...joint(change, departure, top - 2)], COLOUR.before),
      strokes([along(change, arrival, ready)], COLOUR.ink, 3, WALK_DASHES),
      departure !== null && strokes([along(change, ready, departure)], colour, 7),
      clearOfEdges(middle) && label(raised(at(middle, lane(change)), 11), waitWords(change), { class: "strong" }),
    ];
  });
  const arrivals = changes.map((change) => change.arrival);
  return [ways, times(arrivals, top, "●", 14), times(departures, top - 2, "▶", -14)];
}

function drawTimeline() {
  const { from, to } = chosen.connection;
  const { bands } = timeView;
  const tops = bands.map((_, index) => -4 * index);
  const colourOf = (index) => (index === bands.length - 1 ? COLOUR.better : COLOUR.before);
  const short = [from, to].every(({ route }) => route.name.length <= 5);
  const [arrives, leaves] = [from, to].map(({ route }) => (short ? route.name : ""));
  const ticks = sides.flatMap(([name], side) => [
    [tops[side], `${arrives} arrives`],
    [tops[side] - 1, name, { class: "tick strong" }],
    [tops[side] - 2, `${leaves} leaves`],
  ]);
  const legend = [
    { words: "Walk", colour: COLOUR.ink, dashes: WALK_DASHES },
    { words: "Wait", colour: COLOUR.better },
  ];
  const x = timeAxis();
  byId("timeline").style.height = `${60 + BAND_PIXELS * bands.length}px`;
  drawChart("timeline", { x, y: { range: [tops.at(-1) - 3, 1], ticks }, legend }, (at) => [
    box(at(x.range[0], 1), at(x.range[1], -3), { fill: COLOUR.ink, opacity: 0.04 }),
    bands.map((band, index) => bandMarks(at, band, tops[index], colourOf(index))),
  ]);
  byId("earlier").disabled = timeView.start <= timeView.first;
  byId("later").disabled = timeView.start + timeView.length >= timeView.last;
  if (byId("zone-lines").open) drawZoneTimeline();
}

function showTimeline() {
  const { connection } = chosen;
  byId("timeline-figure").hidden = !connection;
  if (!connection) return;
  const ways = sides.map((_, side) => (chosen.case ? [chosen.case.ways[side]] : walks.get(connection.index)));
  const bands = sides.map(([, timetable], side) => changesOf(connection, ways[side], timetable, timeView.day, chosen.case ?? {}));
  const arrivals = bands.at(-1).changes.map((change) => change.arrival);
  const gaps = arrivals
    .slice(1)
    .map((time, index) => time - arrivals[index])
    .sort((a, b) => a - b);
  const arrivalsInView = Math.max(1.6, byId("timeline").clientWidth / 260);
  const length = Math.min(Math.max(arrivalsInView * (gaps[gaps.length >> 1] ?? 1800), 1800), arrivalsInView * 3600);
  const busiest = arrivals.find((time) => time >= 3600 * connection.hour) ?? arrivals.at(-1) ?? 3600 * connection.hour;
  const start = Math.max(0, (chosen.case?.arrival ?? busiest) - length / 8 - 240);
  Object.assign(timeView, {
    bands,
    start,
    length,
    first: Math.max(0, (arrivals[0] ?? start) - 600),
    last: (arrivals.at(-1) ?? 0) + 1800,
  });
  describeTimeline(connection, ways, bands);
  drawTimeline();
}

function wayWords({ from_stop, to_stop, walk, change }) {
  const [off, on] = [from_stop, to_stop].map((stop) => named(stops[stop].name));
  const way = walk < 6 ? ["change at ", off] : [`walk ${number(walk / 60, 1)} min from `, off, " to ", on];
  return [way, change - walk > 1 ? `, and need ${change - walk} s to spare. ` : ". "];
}

/** `ways` has those of each side, the commonest first. */
function waysWords(ways) {
  const [old, now] = [ways[0][0], ways.at(-1)[0]];
  const moves = old.from_stop !== now.from_stop || old.to_stop !== now.to_stop;
  return [
    chosen.case && `These are the stops that proposal ${chosen.case.proposal} tells of. `,
    moves && ["Before, riders ", wayWords(old)],
    moves ? "After, they " : ways[0].length > 1 ? "Most often, riders " : "Riders ",
    wayWords(now),
    ways[0].length > 1 && "Other stops are used where they reach an earlier bus; the table names them. ",
  ].map((part) => part || null);
}

function describeTimeline({ zone, from, to, from_towards, to_towards }, ways, bands) {
  fill(
    "timeline-title",
    "Changing at ",
    named(zone.name),
    " from ",
    routeBadge(from.route),
    " for ",
    named(from_towards),
    " to ",
    routeBadge(to.route),
    " for ",
    named(to_towards),
  );
  const note = bands.some(({ changes, departures }) => changes.length && departures.length)
    ? "These are the printed times of every bus. The mean waits above count late buses too, and only the changes that riders make."
    : "One of the two has no printed times here on this day: it does not run, or runs on a headway.";
  fill("timeline-note", waysWords(ways), note);
  const rows = bands.flatMap(({ changes }, side) => changes.map((change) => ({ ...change, side: sides[side][0] })));
  const columns = [
    textColumn("Timetable", (row) => row.side),
    numberColumn("Arrives", (row) => clock(row.arrival)),
    numberColumn("Leaves", (row) => (row.departure === null ? "–" : clock(row.departure))),
    numberColumn("Wait", waitWords),
    textColumn("Off at", ({ off }) => named(off.stop.name)),
    textColumn("On at", ({ on }) => (on ? named(on.stop.name) : "–")),
  ];
  chartTable(
    "timeline",
    columns,
    rows.sort((a, b) => a.arrival - b.arrival),
  );
}

function startTimeline() {
  function open() {
    timeView.day = (chosen.case ?? chosen.connection)?.day ?? 0;
    fillSelect("timeline-day", [...data.days.entries()], timeView.day);
    showTimeline();
  }
  function slide(direction) {
    timeView.start = Math.max(0, timeView.start + direction * 0.75 * timeView.length);
    drawTimeline();
  }
  byId("timeline-day").onchange = ({ target }) => {
    timeView.day = Number(target.value);
    showTimeline();
  };
  byId("earlier").onclick = () => slide(-1);
  byId("later").onclick = () => slide(1);
  byId("zone-lines").ontoggle = () => byId("zone-lines").open && drawZoneTimeline();
  onChoice("connection", open);
  open();
}
