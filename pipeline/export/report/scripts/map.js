// The map of routes and zones.

/** Minutes of change that get a pale and a strong colour. Short waits can change less. */
const [SLIGHT, STRONG] = data.riders.before.wait_minutes_a_transfer < 8 ? [0.2, 1] : [0.5, 2];

/** A zone takes the first look whose bound its figure is under. Shapes say what the colours say. */
const ZONE_LOOKS = changed
  ? [
      { under: 0.05 - STRONG, words: `Wait ${STRONG}+ min shorter`, colour: COLOUR.better, shape: "▼" },
      { under: 0.05 - SLIGHT, words: "shorter", colour: "#6db1e0", shape: "▼" },
      { under: SLIGHT - 0.05, words: `within ${SLIGHT} min`, colour: COLOUR.before, shape: "●" },
      { under: STRONG - 0.05, words: "longer", colour: "#f0a35e", shape: "▲" },
      { under: Infinity, words: `${STRONG}+ min longer`, colour: COLOUR.worse, shape: "▲" },
    ]
  : [
      { under: 6, words: "Wait under 6 min", colour: COLOUR.better, shape: "●" },
      { under: 12, words: "6 to 12 min", colour: COLOUR.before, shape: "■" },
      { under: 20, words: "12 to 20 min", colour: "#f0a35e", shape: "◆" },
      { under: Infinity, words: "20 min or more", colour: COLOUR.worse, shape: "▲" },
    ];
const NAMED_ZONES = 14;

// Longitudes are taken near the first stop's, so that a network across the 180th meridian stays in one piece.
const placedStops = stops.filter((stop) => stop.lon !== null);
function projected(lon, lat) {
  const [x, y] = mercator(lon - 360 * Math.round((lon - placedStops[0].lon) / 360), lat);
  return { x, y };
}
for (const stop of placedStops) Object.assign(stop, projected(stop.lon, stop.lat));

const waysOfRoute = data.ways.routes.map((ways) =>
  ways.map((steps) => {
    const way = [];
    for (let at = 0, lon = 0, lat = 0; at < steps.length; at += 2) {
      way.push(projected((lon += steps[at]) * data.ways.degrees, (lat += steps[at + 1]) * data.ways.degrees));
    }
    return way;
  }),
);
const routeWays = (shown) => shown.flatMap((route) => waysOfRoute[route.index]);
const drawnWays = (ways, view, colour, width) =>
  strokes(
    ways.map((way) => way.map(view.at)),
    colour,
    width,
  );
const NETWORK_COLOUR = "#c3cbd4";

const LARGEST_MARK = Math.min(Math.max(byId("map").clientWidth / 14, 34), 110 * Math.sqrt(zones[0]?.share ?? 0));
const zoneSize = (zone) => Math.max(7, LARGEST_MARK * Math.sqrt(zone.share / zones[0].share));
const placeOf = (zone) => stops[zone.stop];

function zoneMark(zone, view) {
  const { shape, colour } = ZONE_LOOKS.find(({ under }) => (changed ? waitChange(zone) : zone.wait_before) < under);
  const tip = `${zone.name}\n${zoneWords(zone)}`;
  const mark = point(view.at(placeOf(zone)), { shape, colour, tip, size: zoneSize(zone) });
  mark.classList.toggle("chosen", zone === chosen.zone);
  mark.onclick = () => choose(zoneChoice(zone));
  return mark;
}

const areApart = (a, b, pixels) => Math.abs(a.x - b.x) > a.half + b.half || Math.abs(a.y - b.y) > pixels;

/** Names for the open zone and the busiest, where they do not run into each other or into a tag. */
function zoneNames(shown, view, tags) {
  const placed = [];
  for (const zone of (shown.includes(chosen.zone) ? [chosen.zone, ...shown] : shown).slice(0, NAMED_ZONES)) {
    const [x, y] = view.at(placeOf(zone));
    const words = shortened(zone.name, 24);
    const half = textWidth(words) / 2 + 6;
    const name = { zone, words, half, x: Math.min(Math.max(x, half), view.width - half) };
    name.y = y + (y < 18 + zoneSize(zone) / 2 ? 1 : -1) * (9 + zoneSize(zone) / 2);
    if (placed.every((other) => areApart(name, other, 30)) && tags.every((tag) => areApart(name, tag, 12))) placed.push(name);
  }
  return placed.map(({ zone, words, x, y }) =>
    label([x, y], words, { class: zone === chosen.zone ? "name strong" : "name" }),
  );
}

/** Beside each zone, a place for the numbers of its worst connections. One that is taken moves down. */
function rankTags(shown, view) {
  const tags = [];
  for (const [zone, own] of grouped(worstConnections.filter(passesFilter), ({ zone }) => zone)) {
    if (!shown.includes(zone)) continue;
    const words = own.map(({ rank }) => rank).join(", ");
    const [x, y] = view.at(placeOf(zone));
    const half = 0.58 * textWidth(words) + 3;
    const tag = { words, half, from: [x, y], x: Math.min(x + zoneSize(zone) / 2 + half, view.width - half), y };
    while (!tags.every((other) => areApart(tag, other, 13))) tag.y += 14;
    tags.push(tag);
  }
  return tags;
}

function drawnTag({ words, half, from, x, y }) {
  return [y !== from[1] && strokes([[from, [x - half, y]]], COLOUR.worse), label([x, y], words, { class: "name ranks" })];
}

function startMap() {
  const network = routeWays(runningRoutes);
  let picked, placedZones;

  function show(change = {}) {
    Object.assign(mapView, change);
    drawPicture("map", (width, height) => {
      const view = framedView(width, height);
      const shown = placedZones.filter((zone) => view.holds(placeOf(zone)));
      const tags = rankTags(shown, view);
      return [
        tileImages(view),
        drawnWays(network, view, NETWORK_COLOUR, 1.2),
        drawnWays(picked, view, COLOUR.ink, 2.5),
        shown.map((zone) => zoneMark(zone, view)),
        zoneNames(shown, view, tags),
        tags.map(drawnTag),
      ];
    });
  }

  function showRoute() {
    picked = routeWays(chosen.route ? [chosen.route] : []);
    placedZones = filteredZones().filter((zone) => placeOf(zone).lon !== null);
    if (picked.length) return show(viewAround(picked.flat()));
    // A long line out of town would shrink the part that matters.
    let share = 0;
    const worst = new Set(worstConnections.map(({ zone }) => zone));
    const busy = placedZones.filter((zone, rank) => (share += zone.share) < 0.85 || rank < 8 || worst.has(zone));
    show(busy.length > 4 ? viewAround(busy.map(placeOf), 0.75) : viewAround(network.flat()));
  }

  /** A zone that is chosen elsewhere on the page comes into view. */
  function showZone() {
    const place = placedZones.includes(chosen.zone) && placeOf(chosen.zone);
    show(place && !framedView().holds(place) ? { x: place.x, y: place.y } : {});
  }

  showRoute();
  fill(
    "map-legend",
    ZONE_LOOKS.map(({ shape, colour, words }) =>
      element("li", {}, element("span", { style: `color: ${colour}` }, shape), words),
    ),
  );
  byId("zoom-in").onclick = () => show(zoomedView(2));
  byId("zoom-out").onclick = () => show(zoomedView(0.5));
  byId("zoom-all").onclick = () => show(viewAround(network.flat()));
  onMapDrag(show);
  onChoice("route", showRoute);
  onChoice("zone", showZone);
  startTiles(() => (show(), chosen.proposal && showProposalMap()));
}
