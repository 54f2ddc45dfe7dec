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
  const traces = sides.flatMap(([name, timetable], side) => {
    const colour = timetable === after ? COLOUR.better : COLOUR.before;
    const calls = shown.flatMap(([line, { stops }], row) =>
      onePerJourney(callsAt(timetable, line, timeView.day, stops), (call) => [...stops].indexOf(call.stop.index)).map(
        (call) => ({ ...call, y: row + (changed ? 0.36 * side - 0.18 : 0) }),
      ),
    );
    return [
      ["alights", "arrival", "circle-open"],
      ["boards", "departure", "triangle-right"],
    ].map(([allowed, moment, symbol]) => {
      const some = calls.filter((call) => call[allowed] && inView(call[moment]));
      const trace = markTrace(
        some.map((call) => call[moment]),
        0,
        symbol,
        colour,
      );
      return { ...trace, y: some.map((call) => call.y), name: `${name}: ${moment}`, showlegend: true };
    });
  });
  const letters = isNarrow("timeline") ? 14 : 34;
  const ticktext = shown.map(([line, { towards }]) => plain(shortened(`${line.route.name} for ${towards}`, letters)));
  const yaxis = { range: [shown.length - 0.5, -0.5], tickvals: shown.map((_, row) => row), ticktext, zeroline: false };
  byId("zone-timeline").style.height = `${90 + 36 * shown.length}px`;
  drawChart("zone-timeline", traces, { xaxis: timeAxis(), yaxis, showlegend: true });
}
