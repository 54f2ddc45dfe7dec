// The changes of bus that a connection offers by the printed times.

const VISIT_SECONDS = 300;

/** A line's calls on a day at some stops, in order. Trips with a headway in place of times have none. */
function callsAt(timetable, line, day, stopNumbers) {
  return runsOn(timetable, line.route, day)
    .filter((journey) => journey.line === line && !journey.headway)
    .flatMap(callsOf)
    .filter((call) => stopNumbers.has(call.stop.index))
    .sort((a, b) => a.departure - b.departure);
}

/** The calls that a bus makes in one passage through a zone. A loop that comes back makes another. */
function visitsOf(calls) {
  const visits = [];
  for (const own of grouped(calls, (call) => call.journey).values()) {
    visits.push([]);
    for (const call of own) {
      const visit = visits.at(-1);
      const isBack = visit.some(({ stop }) => stop === call.stop) || call.arrival - visit.at(-1)?.departure > VISIT_SECONDS;
      if (isBack) visits.push([call]);
      else visit.push(call);
    }
  }
  return visits;
}

/** Of a visit's calls, that at the first of these stops. */
function mainCall(visit, stopNumbers) {
  return stopNumbers.map((stop) => visit.find((call) => call.stop.index === stop)).find(Boolean);
}

/**
 * The onward line's departures, and for each arrival the walk and the first bus that can be reached, if any.
 * Of the `ways` that reach that bus, the commonest is shown. A proposal's case names the two courses as well.
 */
function changesOf(connection, ways, timetable, day, { from_course, to_course }) {
  const visitsAt = (end, allowed, course) =>
    visitsOf(
      callsAt(timetable, connection[end], day, new Set(ways.map((way) => way[`${end}_stop`]))).filter(
        (call) => call[allowed] && call.journey.course === (course ?? call.journey.course),
      ),
    );
  const mainOf = (visit, end) =>
    mainCall(
      visit,
      ways.map((way) => way[`${end}_stop`]),
    );
  const onward = visitsAt("to", "boards", to_course).sort((a, b) => mainOf(a, "to").departure - mainOf(b, "to").departure);

  function change(arriving) {
    for (const leaving of onward.filter(([call]) => call.journey !== arriving[0].journey)) {
      for (const way of ways) {
        const off = mainCall(arriving, [way.from_stop]);
        const on = mainCall(leaving, [way.to_stop]);
        if (off && on && on.departure >= off.arrival + way.change) {
          return { off, on, leaving, arrival: off.arrival, ready: off.arrival + way.walk, departure: on.departure };
        }
      }
    }
    const off = mainOf(arriving, "from");
    const { walk } = ways.find((way) => way.from_stop === off.stop.index);
    return { off, arrival: off.arrival, ready: off.arrival + walk, departure: null };
  }

  const changes = visitsAt("from", "alights", from_course).map(change);
  const caught = grouped(changes, ({ leaving }) => leaving);
  return {
    changes: changes.sort((a, b) => a.arrival - b.arrival),
    departures: onward.flatMap((visit) => caught.get(visit) ?? [mainOf(visit, "to")]).map(({ departure }) => departure),
  };
}

function waitWords({ ready, departure }) {
  return departure === null ? "no bus" : `${number((departure - ready) / 60)} min`;
}
