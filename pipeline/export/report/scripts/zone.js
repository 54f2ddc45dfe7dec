// The open zone, with its route-by-route table of waits.

function zoneWords(zone) {
  const wait = changed ? `${number(zone.wait_before, 1)} → ${number(zone.wait_after, 1)}` : number(zone.wait_before, 1);
  return `${smallPercent(zone.share)} of all transfers. Mean wait ${wait} min.`;
}

/** A button that opens a connection. In lists outside its zone, it names the zone and leads there. */
function connectionButton(connection, outside) {
  const { zone, from, to, from_towards, to_towards } = connection;
  const onclick = () => {
    choose(outside ? { zone, connection } : { connection });
    if (outside) byId("zone-connections").querySelector(".chosen button")?.focus({ preventScroll: true });
    byId("timeline-figure").scrollIntoView({ block: outside ? "center" : "nearest" });
  };
  const place = outside && [" at ", named(zone.name)];
  const ways = small("For ", named(from_towards), ", then for ", named(to_towards));
  return element(
    "button",
    { className: "choice", onclick },
    Boolean(connection.rank) && span("rank", String(connection.rank)),
    routeBadge(from.route),
    " to ",
    routeBadge(to.route),
    place,
    ways,
  );
}

function usedWords({ wait_before, wait_after }) {
  return wait_after !== null ? "newly used" : wait_before !== null ? "now little used" : "little used";
}

function changeCell(connection) {
  const change = waitChange(connection);
  if (change === null) return small(usedWords(connection));
  return span(change < 0 ? "better" : change > 0 ? "worse" : "", signed(change, 1));
}

function connectionColumns(outside) {
  const both = (words, name) => (row) =>
    changed ? beforeAndAfter(words(row[`${name}_before`]), words(row[`${name}_after`])) : words(row[`${name}_before`]);
  const waits = both((minutes) => number(minutes, 1), "wait");
  const missed = both(percent, "missed");
  const wait = (row) => [waits(row), changed && element("div", {}, changeCell(row))];
  if (isNarrow("places")) {
    return [
      textColumn("Connection", (row) => [
        connectionButton(row, outside),
        small(smallPercent(row.share), " of all transfers"),
      ]),
      numberColumn("Wait, min", (row) => [wait(row), small(missed(row)), small("missed")]),
    ];
  }
  return [
    textColumn("Connection", (row) => connectionButton(row, outside)),
    numberColumn("Of all transfers", (row) => smallPercent(row.share)),
    numberColumn("Wait, min", wait),
    numberColumn("Missed", missed),
  ];
}

function showZone() {
  const { zone } = chosen;
  fillSelect(
    "zone-choice",
    filteredZones().map((each) => [each.index, `${isolated(each.name)} (${smallPercent(each.share)})`]),
    zone?.index,
  );
  fill("zone-name", zone ? zone.name : "No zone to show");
  fill("zone-figures", zone ? zoneWords(zone) : `Too few riders change buses${chosen.route ? " on this route" : ""}.`);
  const names = new Set(stops.filter((stop) => zone && stop.zone === zone).map((stop) => isolated(stop.name)));
  fill("zone-stops", names.size > 1 && `Its stops: ${[...names].sort(bookOrder.compare).join("; ")}.`);
  const rows = zone ? connectionsOfZone.get(zone).filter(passesFilter) : [];
  const options = {
    most: Math.max(8, rows.indexOf(chosen.connection) + 1),
    isChosen: (row) => row === chosen.connection,
  };
  fill("zone-connections", rows.length > 0 && table("The zone's connections", connectionColumns(false), rows, options));
}

function markChosenConnection() {
  const rows = chosen.zone ? connectionsOfZone.get(chosen.zone).filter(passesFilter) : [];
  byId("zone-connections")
    .querySelectorAll("tbody tr")
    .forEach((row, index) => row.classList.toggle("chosen", rows[index] === chosen.connection));
}

function startZone() {
  showZone();
  byId("zone-choice").onchange = ({ target }) => choose(zoneChoice(zones[target.value]));
  onChoice("zone", showZone);
  onChoice("connection", markChosenConnection);
}
