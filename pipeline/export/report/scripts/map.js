// The map of routes and zones.

/** Minutes of change that get a pale and a strong colour. Short waits can change less. */
const [SLIGHT, STRONG] = data.riders.before.wait_minutes_a_transfer < 8 ? [0.2, 1] : [0.5, 2];

/** A zone takes the first look whose bound its figure is under. Shapes say what the colours say. */
const ZONE_LOOKS = changed
  ? [
      {
        under: 0.05 - STRONG,
        words: `Wait ${STRONG}+ min shorter`,
        colour: COLOUR.better,
        symbol: "triangle-down",
        sign: "▼",
      },
      { under: 0.05 - SLIGHT, words: "shorter", colour: "#6db1e0", symbol: "triangle-down", sign: "▼" },
      { under: SLIGHT - 0.05, words: `within ${SLIGHT} min`, colour: COLOUR.before, symbol: "circle", sign: "●" },
      { under: STRONG - 0.05, words: "longer", colour: "#f0a35e", symbol: "triangle-up", sign: "▲" },
      { under: Infinity, words: `${STRONG}+ min longer`, colour: COLOUR.worse, symbol: "triangle-up", sign: "▲" },
    ]
  : [
      { under: 6, words: "Wait under 6 min", colour: COLOUR.better, symbol: "circle", sign: "●" },
      { under: 12, words: "6 to 12 min", colour: COLOUR.before, symbol: "square", sign: "■" },
      { under: 20, words: "12 to 20 min", colour: "#f0a35e", symbol: "diamond", sign: "◆" },
      { under: Infinity, words: "20 min or more", colour: COLOUR.worse, symbol: "triangle-up", sign: "▲" },
    ];
const NAMED_ZONES = 14;

// Longitudes are taken near the first stop's, so that a network across the 180th meridian stays in one piece.
const placedStops = stops.filter((stop) => stop.lon !== null);
for (const stop of placedStops) {
  [stop.x, stop.y] = mercator(stop.lon - 360 * Math.round((stop.lon - placedStops[0].lon) / 360), stop.lat);
}

function routeTrace(shown, colour, width) {
  const [x, y, drawn] = [[], [], new Set()];
  const journeys = shown.flatMap((route) => after.ofRoute.get(route) ?? before.ofRoute.get(route));
  for (const pattern of new Set(journeys.map((journey) => journey.pattern))) {
    const way = pattern.map(stopOfCall).filter((stop) => stop.lon !== null);
    for (let at = 1; at < way.length; at++) {
      const [from, to] = [way[at - 1], way[at]];
      const key = Math.min(from.index, to.index) * stops.length + Math.max(from.index, to.index);
      if (drawn.has(key)) continue;
      drawn.add(key);
      // Each break starts a new element of the page, and thousands of those are slow to draw.
      if (from.x !== x.at(-1) || from.y !== y.at(-1)) {
        x.push(null, from.x);
        y.push(null, from.y);
      }
      x.push(to.x);
      y.push(to.y);
    }
  }
  return { x, y, mode: "lines", line: { color: colour, width }, hoverinfo: "skip" };
}

const LARGEST_MARK = Math.min(Math.max(byId("map").clientWidth / 14, 34), 110 * Math.sqrt(zones[0]?.share ?? 0));
const zoneSize = (zone) => Math.max(7, LARGEST_MARK * Math.sqrt(zone.share / zones[0].share));

function zoneTrace(shown) {
  const looks = shown.map((zone) =>
    ZONE_LOOKS.find(({ under }) => (changed ? waitChange(zone) : zone.wait_before) < under),
  );
  return {
    x: shown.map((zone) => stops[zone.stop].x),
    y: shown.map((zone) => stops[zone.stop].y),
    customdata: shown.map((zone) => zone.index),
    hovertext: shown.map((zone) => `<b>${plain(zone.name)}</b><br>${plain(zoneWords(zone))}`),
    hoverinfo: "text",
    mode: "markers",
    marker: {
      size: shown.map(zoneSize),
      color: looks.map((look) => look.colour),
      symbol: looks.map((look) => look.symbol),
      opacity: 0.92,
      line: {
        color: shown.map((zone) => (zone === chosen.zone ? COLOUR.ink : "white")),
        width: shown.map((zone) => (zone === chosen.zone ? 2.5 : 0.8)),
      },
    },
  };
}

/** Names for the open zone and the busiest, where they do not run into each other. */
function zoneLabels(shown, view) {
  const pixels = byId("map").clientWidth / (view.x[1] - view.x[0]);
  const apart = (a, b) => Math.abs(a.x - b.x) * pixels > 130 || Math.abs(a.y - b.y) * pixels > 36;
  const isInView = ({ x, y }) => view.x[0] < x && x < view.x[1] && view.y[0] < y && y < view.y[1];
  const candidates = shown.includes(chosen.zone) ? [chosen.zone, ...shown] : shown;
  const labels = [];
  for (const zone of candidates.filter((each) => isInView(stops[each.stop])).slice(0, NAMED_ZONES)) {
    const { x, y } = stops[zone.stop];
    if (labels.every((label) => apart(label, { x, y }))) {
      const font = { size: 11, color: COLOUR.ink, weight: zone === chosen.zone ? 700 : 400 };
      const across = (x - view.x[0]) / (view.x[1] - view.x[0]);
      const xanchor = across < 0.15 ? "left" : across > 0.85 ? "right" : "center";
      labels.push({
        x,
        y,
        text: plain(shortened(zone.name, 24)),
        font,
        xanchor,
        yshift: 9 + zoneSize(zone) / 2,
        showarrow: false,
        bgcolor: "#ffffffb0",
        borderpad: 0,
      });
    }
  }
  return labels;
}

function viewAround({ x, y }, reach = 0.56) {
  const { width, height } = frameSize(byId("map"));
  const [[west, east], [south, north]] = [x, y].map((values) => {
    const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
    return [sorted[0] ?? 0, sorted.at(-1) ?? 0];
  });
  const half = reach * Math.max((east - west) / width, (north - south) / height, 1e-7);
  const [across, up] = [(west + east) / 2, (south + north) / 2];
  return { x: [across - half * width, across + half * width], y: [up - half * height, up + half * height] };
}

function startMap() {
  const map = byId("map");
  const network = routeTrace(runningRoutes, "#c3cbd4", 1.2);
  const presentView = () => ({ x: map.layout.xaxis.range, y: map.layout.yaxis.range });
  const placedZones = () => filteredZones().filter((zone) => stops[zone.stop].lon !== null);
  const picked = () => routeTrace(chosen.route ? [chosen.route] : [], COLOUR.ink, 2.5);

  function draw(view) {
    const axis = { visible: false, fixedrange: false };
    const axes = { xaxis: { ...axis, range: view.x }, yaxis: { ...axis, range: view.y, scaleanchor: "x" } };
    const layout = {
      ...axes,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      plot_bgcolor: "#fafbfc",
      dragmode: "pan",
      hovermode: "closest",
      annotations: zoneLabels(placedZones(), view),
      images: tileImages({ ...axes, width: map.clientWidth }),
    };
    return drawChart("map", [network, picked(), zoneTrace(placedZones())], layout, { doubleClick: false });
  }
  function zoom(factor) {
    const scaled = ([low, high]) => [-1, 1].map((side) => (low + high + side * factor * (high - low)) / 2);
    draw({ x: scaled(presentView().x), y: scaled(presentView().y) });
  }

  // A long line out of town would shrink the part that matters.
  function opening() {
    let share = 0;
    const busy = placedZones().filter((zone, rank) => (share += zone.share) < 0.85 || rank < 8);
    return busy.length > 4 ? viewAround(zoneTrace(busy), 0.66) : viewAround(network);
  }

  draw(opening());
  fill(
    "map-legend",
    ZONE_LOOKS.map(({ sign, colour, words }) =>
      element("li", {}, element("span", { style: `color: ${colour}` }, sign), words),
    ),
  );
  map.on("plotly_click", ({ points }) => choose(zoneChoice(zones[points[0].customdata])));
  map.on("plotly_relayout", (change) => "xaxis.range[0]" in change && draw(presentView()));
  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  byId("zoom-all").onclick = () => draw(viewAround(network));
  onChoice("route", () => draw(chosen.route ? viewAround(picked()) : opening()));
  onChoice("zone", () => draw(presentView()));
  startTiles(map);
}
