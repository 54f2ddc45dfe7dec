// What happens at a hub: the buses that call there, and each arrival's change to an onward bus.

const VISIT_SECONDS = 300;
const OUTCOMES = {
  made: { words: "Made", shape: "●", colour: COLOUR.better },
  tight: { words: "Tight", shape: "◆", colour: COLOUR.tight },
  missed: { words: "Just missed", shape: "✕", colour: COLOUR.worse },
  none: { words: "No onward bus", colour: COLOUR.before },
};

/** Each passage of a bus through a zone on a day, with those of the days before and after that riders can meet. */
function visitsAt(timetable, zone, day) {
  const own = runsOn(timetable, null, day).map((journey) => [journey, 0]);
  const nights = timetable.nights[day].map(([at, offset]) => [timetable.journeys[at], offset]);
  const patterns = new Set(
    data.networks
      .flatMap((each) => each.patterns)
      .filter((codes) => codes.some((code) => stopOfCall(code).zone === zone)),
  );
  const visits = [];
  for (const [journey, offset] of [...own, ...nights].filter(([each]) => patterns.has(each.pattern) && !each.headway)) {
    let visit = null;
    for (const { stop, arrival, departure, boards, alights } of callsOf(journey, offset).filter(
      (call) => call.stop.zone === zone,
    )) {
      if (!visit || arrival - visit.until > VISIT_SECONDS) visits.push((visit = { journey, offset, stop }));
      if (alights) visit.arrival ??= arrival;
      if (boards) visit.departure = departure;
      visit.until = departure;
    }
  }
  return visits.filter((visit) => (visit.arrival ?? visit.departure) !== undefined).sort((a, b) => a.until - b.until);
}

/** For each connection, its changes today and after; or only once, where they are the same. */
async function pairingsOf(zone, day, wanted) {
  const found = served
    ? await read("pairings", {
        zone: zone.index,
        day,
        connections: wanted.map(({ from, to, way }) => [from.index, to.index, ...(way ?? [])]),
      })
    : (await unpacked(data.pairings[zone.index]))[day];
  return new Map(wanted.map((each) => [each, found?.[`${each.from.index}-${each.to.index}`]?.map(changesOf)]));
}

/** Each time but the arrival comes as seconds after the arrival. */
function changesOf(columns) {
  let arrival = 0;
  return rowsOf(columns).map(({ step, takes, caught, missed, ...row }) => {
    arrival += step;
    const later = (seconds) => (seconds === null ? null : arrival + seconds);
    return {
      ...row,
      arrival,
      ready: later(takes),
      departure: later(caught),
      gone: later(missed),
      outcome: Object.keys(OUTCOMES)[row.outcome],
    };
  });
}

async function unpacked(text) {
  if (!text) return {};
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const spareOf = ({ ready, departure }) => Math.max(0, Math.floor((departure - ready) / 60));

function changeWords(change) {
  const missed =
    change.outcome === "missed" && `misses the ${clock(change.gone)} by ${number(Math.ceil(change.short / 60))} min`;
  const caught =
    change.departure === null ? "no onward bus" : `out ${clock(change.departure)}, ${spareOf(change)} min to spare`;
  return [missed, caught, change.outcome === "tight" && "tight", change.held && "the driver waits"]
    .filter(Boolean)
    .join("; ");
}

const wayWords = ({ off, on }) => [...new Set([off, on])].map((stop) => isolated(stops[stop].name)).join(" to ");
