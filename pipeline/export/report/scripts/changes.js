// The changes of bus that a connection offers by the printed times.

/** A line's calls on a day at some stops, in order. Trips with a headway in place of times have none. */
function callsAt(timetable, line, day, stopNumbers) {
  return runsOn(timetable, line.route, day)
    .filter((journey) => journey.line === line && !journey.headway)
    .flatMap(callsOf)
    .filter((call) => stopNumbers.has(call.stop.index))
    .sort((a, b) => a.departure - b.departure);
}

/**
 * The onward line's departures, and for each arrival the walk and the first departure that can be reached, if any.
 * A bus that calls at several of the zone's stops counts once, at the stop where most riders change.
 */
function changesOf(connection, timetable, day) {
  const ways = walks.get(connection.index);
  const onward = callsAt(timetable, connection.to, day, new Set(ways.map((way) => way.to_stop))).filter(
    (call) => call.boards,
  );
  const arriving = callsAt(timetable, connection.from, day, new Set(ways.map((way) => way.from_stop))).filter(
    (call) => call.alights,
  );
  const rank = (end) => (call) => ways.findIndex((way) => way[end] === call.stop.index);
  const departures = onePerJourney(onward, rank("to_stop"));
  const changes = onePerJourney(arriving, rank("from_stop")).map((feeder) => {
    const from = ways.filter((way) => way.from_stop === feeder.stop.index);
    const wayTo = (call) => from.find((way) => way.to_stop === call.stop.index) ?? from[0];
    const caught = departures.find(
      (call) => call.journey !== feeder.journey && call.departure >= feeder.arrival + wayTo(call).change,
    );
    const ready = feeder.arrival + (caught ? wayTo(caught) : from[0]).walk;
    return { journey: feeder.journey, arrival: feeder.arrival, ready, departure: caught?.departure ?? null };
  });
  return {
    changes: changes.sort((a, b) => a.arrival - b.arrival),
    departures: departures.map((call) => call.departure),
  };
}

function onePerJourney(calls, rank) {
  const best = [...grouped(calls, (call) => call.journey).values()].map((own) =>
    own.reduce((a, b) => (rank(b) < rank(a) ? b : a)),
  );
  return best.sort((a, b) => a.departure - b.departure);
}

function waitWords({ ready, departure }) {
  return departure === null ? "no bus" : `${number((departure - ready) / 60)} min`;
}
