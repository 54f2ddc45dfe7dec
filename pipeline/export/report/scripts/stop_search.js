// Finds a zone by the name of any of its stops.

/** Without case, accents or double spaces. */
const searchable = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").replace(/\s+/g, " ").trim().toLowerCase();

/** The stop with this name, or else one whose name holds it. Of several, that in the busiest zone. */
function findStop(typed) {
  const matches = stops.filter((stop) => searchable(stop.name).includes(typed));
  const exact = matches.filter((stop) => searchable(stop.name) === typed);
  const rank = (stop) => stop.zone?.index ?? zones.length;
  return (exact.length ? exact : matches).sort((a, b) => rank(a) - rank(b))[0];
}

function nearestZone(stop) {
  const distance = (zone) => Math.hypot(placeOf(zone).x - stop.x, placeOf(zone).y - stop.y);
  return zones.filter((zone) => distance(zone) >= 0).sort((a, b) => distance(a) - distance(b))[0];
}

function foundWords(stop, zone) {
  if (!stop) return "No stop has that name.";
  if (stop.zone) return [named(stop.name), " is in this zone."];
  return ["Few riders change at ", named(stop.name), zone ? ". This is the nearest zone." : "."];
}

function startStopSearch() {
  const names = [...new Set(stops.map((stop) => stop.name))].sort(bookOrder.compare);
  fill(
    "stop-names",
    names.map((value) => element("option", { value })),
  );
  byId("stop-search").oninput = ({ target }) => {
    const typed = searchable(target.value);
    const stop = typed && findStop(typed);
    const zone = stop && (stop.zone ?? nearestZone(stop));
    if (zone && zone !== chosen.zone) {
      liftFilterUnless(filteredZones().includes(zone));
      choose(zoneChoice(zone));
    }
    fill("stop-found", foundWords(stop, zone));
    byId("stop-found").hidden = !typed;
  };
  onChoice("zone", () => (byId("stop-found").hidden = true));
}
