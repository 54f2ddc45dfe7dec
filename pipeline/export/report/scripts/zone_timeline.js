// The arrivals and departures of every line that meets in the open zone.

/** A row for each line of the zone's connections, with its times before above its times after. */
function drawZoneTimeline() {
  const rows = new Map();
  for (const connection of connectionsOfZone.get(chosen.zone)) {
    for (const end of ["from", "to"]) {
      if (!rows.has(connection[end]))
        rows.set(connection[end], { towards: connection[`${end}_towards`], stops: new Set() });
      for (const way of walks.get(connection.index)) rows.get(connection[end]).stops.add(way[`${end}_stop`]);
    }
  }
  const shown = [...rows].sort(([a], [b]) => bookOrder.compare(a.route.name, b.route.name));
  const series = sides.flatMap(([name, timetable], side) => {
    const colour = timetable === after ? COLOUR.better : COLOUR.before;
    const calls = shown.flatMap(([line, { stops }], row) =>
      visitsOf(callsAt(timetable, line, timeView.day, stops)).map((visit) => ({
        ...mainCall(visit, [...stops]),
        y: row + (changed ? 0.36 * side - 0.18 : 0),
      })),
    );
    return [
      ["alights", "arrival", "○"],
      ["boards", "departure", "▶"],
    ].map(([allowed, moment, shape]) => {
      const some = calls.filter((call) => call[allowed] && inView(call[moment]));
      return { words: `${name}: ${moment}`, colour, shape, places: some.map((call) => [call[moment], call.y]) };
    });
  });
  const letters = isNarrow("timeline") ? 14 : 34;
  const names = shown.map(([line, { towards }]) => shortened(`${line.route.name} for ${towards}`, letters));
  const y = rowAxis(names);
  const x = timeAxis();
  byId("zone-timeline").style.height = `${90 + 36 * shown.length}px`;
  drawChart("zone-timeline", { x, y, legend: series }, (at) => [
    strokes(
      names.map((_, row) => x.range.map((time) => at(time, row))),
      GRID_COLOUR,
    ),
    series.map(({ places, shape, colour }) => places.map(([time, row]) => timePoint(at, time, row, shape, colour))),
  ]);
}
