// The network: a map of where riders change, and beside it the connections that serve them worst.

const MOST_NUMBERED = 10;
const MOST_MARKED_ZONES = 400;
let networkMap;

const ranked = (weight) =>
  connections
    .filter((each) => weight(each) > 0)
    .sort((a, b) => b.share * weight(b) - a.share * weight(a))
    .map((connection) => ({ connection, day: connection.day }));

const withFigure = (rows, figure) => rows.map((row) => ({ ...row, ...figure(row.connection) }));
const minutesWords = (minutes) => `${number(minutes)} min`;

/** Each list's rows have a `connection`, a `figure` with its `unit`, and perhaps the `time` and `day` of a case. */
const WEAK_SPOTS = {
  worst: {
    title: "Long waits",
    note: "Where riders wait most today.",
    rows: () =>
      withFigure(
        data.worst.length
          ? data.worst.map((at) => ({ connection: connections[at] }))
          : ranked((each) => each.wait_before),
        (each) => ({
          figure: minutesWords(each.wait_before),
          unit: "wait",
        }),
      ),
  },
  near: {
    title: "Near misses",
    note: "Today the onward bus leaves a little too soon.",
    rows: () =>
      data.near_misses.map((miss) => ({
        connection: connectionOf(miss),
        figure: `${number(miss.short_by_minutes, 1)} min`,
        unit: "short",
        more: `${counted(miss.trips, "arrival")}, such as in ${clock(miss.arrives)}, out ${clock(miss.leaves)}`,
        time: miss.arrives,
        day: miss.day,
      })),
  },
  risky: {
    title: "Often missed",
    note: "Where late buses break most plans today.",
    rows: () =>
      withFigure(
        ranked((each) => each.missed_before),
        (each) => ({ figure: percent(each.missed_before), unit: "missed" }),
      ),
  },
};

/** Of a served page: what the plan on screen does to a connection. */
const changeTo = (connection) => state.effect?.connections.find((line) => connectionOf(line) === connection);

function weakSpotItem(row) {
  const { connection, rank, figure, unit, more } = row;
  const isOpen = connection.key === place.spot;
  const change = changeTo(connection);
  const head = button(
    `spot ${connection.key}`,
    [
      span(rank <= MOST_NUMBERED ? "rank" : "rank plain", String(rank)),
      div("grow", connectionName(connection), more && small(more), change && changeChip(change)),
      div("figure", strong(figure), small(unit)),
    ],
    () => go({ spot: isOpen ? null : connection.key }),
    { className: "choice spot", ariaExpanded: String(isOpen) },
  );
  const open = button("open hub", "Open the hub", () => openConnection(connection, row));
  return div(
    isOpen ? "chosen" : "",
    head,
    isOpen && div("opened", riderWords(connection), served && mendsOf(connection, row.day), open),
  );
}

const changeChip = ({ is_better, after }) => span(`chip ${is_better ? "better" : "worse"}`, `Now: ${after}`);

function riderWords(connection) {
  if (connection.share === null) return paragraph("quiet", "Few riders make this change today.");
  const both = (name, words) => {
    const [old, now] = ["before", "after"].map((when) => words(connection[`${name}_${when}`]));
    return changed && !served ? `${old} → ${now}` : old;
  };
  const wait = both("wait", (minutes) => number(minutes, 1));
  return paragraph(
    "quiet",
    `${smallPercent(connection.share)} of all transfers. Riders wait ${wait} min, and ${both("missed", percent)} miss it.`,
  );
}

/** Whether riders are better off in a zone (1), worse off (-1) or neither. */
function zoneTrends() {
  if (!served)
    return new Map(zones.map((zone) => [zone, Math.abs(waitChange(zone)) < 0.5 ? 0 : -Math.sign(waitChange(zone))]));
  const byZone = [...grouped(state.effect?.connections ?? [], (line) => stops[line.zone])];
  return new Map(
    byZone.map(([zone, own]) => [
      zone,
      Math.sign(sum(own.map((line) => (line.is_better ? line.weight : -line.weight)))),
    ]),
  );
}

function zoneMarks() {
  const trends = zoneTrends();
  const shown = zones.filter((zone) => connectionsOfZone.get(zone).some(passesFilter)).slice(0, MOST_MARKED_ZONES);
  return shown.map((zone) => {
    const trend = trends.get(zone) ?? 0;
    const size = Math.round(7 + 23 * Math.sqrt(zone.share / zones[0].share));
    const content = span(`zone ${["worse", "", "better"][trend + 1]}`, size > 12 && ["▲", "", "▼"][trend + 1]);
    const onclick = () => go({ view: "hub", zone: zone.index, from: null, to: null });
    return {
      stop: zone,
      size,
      content,
      onclick,
      name: zoneName(zone),
      tip: `${isolated(zoneName(zone))}\n${zoneWords(zone)}`,
    };
  });
}

function numberMarks(rows) {
  const numbered = rows.filter(({ rank, connection }) => rank <= MOST_NUMBERED || connection.key === place.spot);
  return numbered.map(({ connection, rank, figure, unit }) => ({
    stop: connection.zone,
    size: 20,
    isChosen: connection.key === place.spot,
    content: span(connection.key === place.spot ? "rank chosen" : "rank", String(rank)),
    tip: `${isolated(connection.from.route.name)} to ${isolated(connection.to.route.name)}: ${figure} ${unit}`,
    onclick() {
      go({ spot: connection.key });
      byId("spots").querySelector(".chosen").scrollIntoView({ block: "nearest" });
    },
  }));
}

/** The map opens on the zones that have nearly all transfers. */
function busyPositions() {
  let share = 0;
  const busy = zones.filter((zone) => (share += zone.share) - zone.share < 0.9).filter(isPlaced);
  const shown = [...busy, ...zones.slice(0, 8).filter(isPlaced)];
  return new Set(shown).size > 2 ? shown.map(positionOf) : servedPositions();
}

/** Along the streets where those are known, and else straight from stop to stop. */
function walkOf({ way = [] }) {
  const ends = [...new Set(way)].map((stop) => stops[stop]).filter(isPlaced);
  return data.walks[way.join("-")] ?? (ends.length > 1 ? ends.map(positionOf) : []);
}

const servedPositions = () =>
  [...new Set(data.networks[0].patterns.flat().map(stopOfCall))].filter(isPlaced).map(positionOf);

views.network = () => {
  const kinds = Object.entries(WEAK_SPOTS).filter(([kind]) => kind !== "near" || data.near_misses.length);
  const [kind, { title, note, rows: rowsOfKind }] = kinds.find(([each]) => each === place.list) ?? kinds[0];
  const rows = rowsOfKind()
    .filter((row) => passesFilter(row.connection))
    .map((row, at) => ({ ...row, rank: at + 1 }));
  const tab = ([each, { title }]) =>
    button(each, title, () => go({ list: each, spot: null }), { ariaPressed: String(each === kind) });
  fill("spot-kinds", kinds.map(tab));
  fill("spot-note", rows.length ? note : "Too few riders change buses here to list any.");
  fill("spots", list(title, rows, weakSpotItem, { most: MOST_NUMBERED }));

  if (!networkMap) (networkMap = new NetworkMap("map")).fit(busyPositions(), 15);
  const open = rows.find((row) => row.connection.key === place.spot)?.connection;
  networkMap.stress(open ? [open.from.route, open.to.route] : [onlyRoute()].filter(Boolean));
  networkMap.draw(zoneMarks(), numberMarks(rows), open ? walkOf(open) : []);
  if (open && open !== networkMap.open && isPlaced(open.zone))
    networkMap.map.panInside(positionOf(open.zone), { padding: [80, 80], animate: false });
  networkMap.open = open;
  byId("zoom-walk").hidden = !open || !walkOf(open).length;
};

function startNetwork() {
  byId("zoom-all").onclick = () => networkMap.fit(servedPositions());
  byId("zoom-walk").onclick = () => networkMap.fit(walkOf(networkMap.open).map(nearMeridian), 18);
  byId("tiles").onchange = byId("tile-address").onchange = () => {
    byId("tile-source").hidden = !byId("tiles").checked;
    networkMap.showTiles(byId("tiles").checked ? byId("tile-address").value : null);
  };
}
