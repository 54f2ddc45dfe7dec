// The timeline of the chosen connection, with its walks and waits.

const BAND_PIXELS = 150;

/** One timetable's band: arrivals along its top, departures along its foot, and each rider's way between them. */
function bandTraces({ changes, departures }, top, colour, isLast) {
  const shown = changes.filter((change) => inView(change.arrival, change.departure ?? change.ready));
  // Waits that overlap take turns on three lanes.
  const overlap = shown.some((change, index) => index && change.arrival <= shown[index - 1].departure);
  const lane = (change) => top - (overlap ? 0.55 + 0.55 * (changes.indexOf(change) % 3) : 1.1);
  const path = (pointsOf, line, name) => {
    const points = shown.flatMap((change) => [...pointsOf(change, lane(change)), [null, null]]);
    const [x, y] = [0, 1].map((part) => points.map((point) => point[part]));
    return { x, y, mode: "lines", line, name, hoverinfo: "skip", showlegend: Boolean(name) && isLast };
  };
  const middle = ({ ready, departure }) =>
    (Math.max(ready, timeView.start) + Math.min(departure ?? ready, timeView.start + timeView.length)) / 2;
  const labelled = shown.filter((change) => clearOfEdges(middle(change)));
  const times = { mode: "markers+text", textfont: { size: 11 } };
  const thin = { color: COLOUR.before, width: 1 };
  return [
    path(
      ({ arrival }, y) => [
        [arrival, top],
        [arrival, y],
      ],
      thin,
    ),
    path(
      ({ departure }, y) => [
        [departure, y],
        [departure, top - 2],
      ],
      thin,
    ),
    path(
      ({ arrival, ready }, y) => [
        [arrival, y],
        [ready, y],
      ],
      { color: COLOUR.ink, width: 3, dash: "2px,2px" },
      "Walk",
    ),
    path(
      ({ ready, departure }, y) => [
        [ready, y],
        [departure, y],
      ],
      { color: colour, width: 7 },
      "Wait",
    ),
    {
      x: labelled.map(middle),
      y: labelled.map(lane),
      text: labelled.map(waitWords),
      mode: "markers+text",
      marker: { size: 5, opacity: 0 },
      cliponaxis: false,
      textposition: "top center",
      textfont: { color: COLOUR.ink, weight: 600 },
      hoverinfo: "skip",
      showlegend: false,
    },
    markTrace(
      changes.map((change) => change.arrival),
      top,
      "circle",
      COLOUR.ink,
      { ...times, textposition: "top center" },
    ),
    markTrace(departures, top - 2, "triangle-right", COLOUR.ink, { ...times, textposition: "bottom center" }),
  ];
}

function drawTimeline() {
  const { from, to } = chosen.connection;
  const { bands } = timeView;
  const tops = bands.map((_, index) => -4 * index);
  const colourOf = (index) => (index === bands.length - 1 ? COLOUR.better : COLOUR.before);
  const traces = bands.flatMap((band, index) =>
    bandTraces(band, tops[index], colourOf(index), index === bands.length - 1),
  );
  const short = [from, to].every(({ route }) => route.name.length <= 5);
  const [arrives, leaves] = [from, to].map(({ route }) => (short ? plain(route.name) : ""));
  const yaxis = {
    range: [tops.at(-1) - 3, 1],
    tickvals: tops.flatMap((top) => [top, top - 1, top - 2]),
    ticktext: sides.flatMap(([name]) => [`${arrives} arrives`, `<b>${name}</b>`, `${leaves} leaves`]),
    showgrid: false,
    zeroline: false,
  };
  const wash = {
    type: "rect",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: -3,
    y1: 1,
    fillcolor: COLOUR.wash,
    line: { width: 0 },
    layer: "below",
  };
  byId("timeline").style.height = `${60 + BAND_PIXELS * bands.length}px`;
  drawChart("timeline", traces, { xaxis: timeAxis(), yaxis, shapes: [wash], showlegend: true });
  byId("earlier").disabled = timeView.start <= timeView.first;
  byId("later").disabled = timeView.start + timeView.length >= timeView.last;
  if (byId("zone-lines").open) drawZoneTimeline();
}

function showTimeline() {
  const { connection } = chosen;
  byId("timeline-figure").hidden = !connection;
  if (!connection) return;
  const bands = sides.map(([, timetable]) => changesOf(connection, timetable, timeView.day));
  const arrivals = bands.at(-1).changes.map((change) => change.arrival);
  const gaps = arrivals
    .slice(1)
    .map((time, index) => time - arrivals[index])
    .sort((a, b) => a - b);
  const arrivalsInView = Math.max(1.6, byId("timeline").clientWidth / 260);
  const length = Math.min(Math.max(arrivalsInView * (gaps[gaps.length >> 1] ?? 1800), 1800), arrivalsInView * 3600);
  const busiest = arrivals.find((time) => time >= 3600 * connection.hour) ?? arrivals.at(-1) ?? 3600 * connection.hour;
  const start = Math.max(0, busiest - length / 8 - 240);
  Object.assign(timeView, {
    bands,
    start,
    length,
    first: Math.max(0, (arrivals[0] ?? start) - 600),
    last: (arrivals.at(-1) ?? 0) + 1800,
  });
  describeTimeline(connection, bands);
  drawTimeline();
}

function describeTimeline({ index, zone, from, to, from_towards, to_towards }, bands) {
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
  const [{ from_stop, to_stop, walk, change }] = walks.get(index);
  const [off, on] = [from_stop, to_stop].map((stop) => named(stops[stop].name));
  const way =
    walk < 6 ? ["Riders change at ", off] : [`Riders walk ${number(walk / 60, 1)} min from `, off, " to ", on];
  const margin = change - walk > 1 ? `, and need ${change - walk} s to spare. ` : ". ";
  const note = bands.some(({ changes, departures }) => changes.length && departures.length)
    ? "These are the printed times of every bus. The mean waits above count late buses too, and only the changes that riders make."
    : "One of the two has no printed times here on this day: it does not run, or runs on a headway.";
  fill("timeline-note", way, margin, note);
  const rows = bands.flatMap(({ changes }, side) => changes.map((change) => ({ ...change, side: sides[side][0] })));
  const columns = [
    textColumn("Timetable", (row) => row.side),
    numberColumn("Arrives", (row) => clock(row.arrival)),
    numberColumn("Leaves", (row) => (row.departure === null ? "–" : clock(row.departure))),
    numberColumn("Wait", waitWords),
  ];
  chartTable(
    "timeline",
    columns,
    rows.sort((a, b) => a.arrival - b.arrival),
  );
}

function startTimeline() {
  function open() {
    timeView.day = chosen.connection?.day ?? 0;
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
