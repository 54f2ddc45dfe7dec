// New running times: one segment's observed trips against its printed time, band by band, and the word on each band.

const bands = rowsOf(data.running_times?.bands ?? {});
const wayOfBand = ({ route, towards, days }) => `${route} to ${isolated(towards)}, ${days}`;
const bandsOfWay = [...grouped(bands, wayOfBand)].map(([words, own]) => ({
  words,
  segments: [...grouped(own, (band) => JSON.stringify([band.from_stop_id, band.to_stop_id])).values()],
}));

const isProposed = (band) => band.proposed_minutes !== band.printed_minutes;
const hasNewTime = (band) => isProposed(band) || band.new_minutes !== band.printed_minutes;
const withMark = (words, own) => (own.some(hasNewTime) ? `${words} (new times)` : words);
const segmentWords = ([{ from_stop, to_stop }]) => `${isolated(from_stop)} to ${isolated(to_stop)}`;

function drawBands(own) {
  const dots = own.flatMap(({ index }) => {
    const flat = data.running_times.dots[index];
    return Array.from({ length: flat.length / 2 }, (_, at) => [60 * flat[2 * at], flat[2 * at + 1] / 60]);
  });
  const range = [own[0].opens, own.at(-1).closes];
  const x = { range, ticks: multiples(3600, range).map((time) => [time, clock(time)]), title: "Start of the trip" };
  const minutes = [
    ...dots.map(([, taken]) => taken),
    ...own.flatMap((band) => [band.printed_minutes, band.proposed_minutes, band.new_minutes]),
  ];
  const legend = [
    { words: "An observed trip", colour: COLOUR.quiet, shape: "●" },
    { words: "Printed today", colour: COLOUR.ink, dashes: "4 3" },
    { words: "Proposed", colour: COLOUR.tight, dashes: "14" },
    { words: "New", colour: COLOUR.better, dashes: "14" },
  ];
  drawChart("band-chart", { x, y: numberAxis(minutes, { title: "Minutes" }), legend }, (at) => {
    const levels = (name) => own.map((band) => [band.opens, band.closes].map((time) => at(time, band[name])));
    return [
      dots.map(([time, taken]) =>
        point(at(time, taken), {
          size: 6,
          colour: COLOUR.quiet,
          opacity: 0.55,
          tip: `${clock(time)}: ${number(taken, 1)} min`,
        }),
      ),
      strokes(levels("proposed_minutes"), COLOUR.tight, 2),
      strokes(levels("new_minutes"), COLOUR.better, 4),
      strokes(levels("printed_minutes"), COLOUR.ink, 1.5, "4 3"),
    ];
  });
}

/** `word` is "take", "set" with its `minutes`, "leave", or null to withdraw it. */
const decideBands = (own, word, minutes = null) =>
  ask("bands", { bands: own.map((band) => band.number), word, minutes });

function bandControls(band) {
  const isTaken = band.decided === "set" && band.new_minutes === band.proposed_minutes;
  const answer = (words, isOn, word) =>
    button(`${words} ${band.number}`, words, () => decideBands([band], isOn ? null : word), {
      ariaPressed: String(isOn),
    });
  const field = element("input", {
    key: `minutes ${band.number}`,
    type: "number",
    step: "any",
    min: 0,
    value: band.new_minutes,
    style: "width: 5em",
  });
  field.ariaLabel = `Minutes for ${band.band}`;
  field.onchange = () =>
    field.value === "" ? decideBands([band], null) : decideBands([band], "set", field.valueAsNumber);
  return div("controls", field, answer("Take", isTaken, "take"), answer("Leave", band.decided === "left", "leave"));
}

views.bands = () => {
  if (!bands.length) return;
  const firstNew = (rows, own) =>
    Math.max(
      0,
      rows.findIndex((row) => own(row).some(hasNewTime)),
    );
  const way = place.way in bandsOfWay ? place.way : firstNew(bandsOfWay, (each) => each.segments.flat());
  const { segments, words } = bandsOfWay[way];
  const segment = place.segment in segments ? place.segment : firstNew(segments, (each) => each);
  fillSelect(
    "band-way",
    bandsOfWay.map((each, at) => [at, withMark(each.words, each.segments.flat())]),
    way,
  );
  fillSelect(
    "band-segment",
    segments.map((each, at) => [at, withMark(segmentWords(each), each)]),
    segment,
  );
  fill("band-title", segmentWords(segments[segment]), small(words));
  drawBands(segments[segment]);
  const minutes = (title, name) => numberColumn(title, (band) => number(band[name], 1));
  const columns = [
    textColumn("Band", (band) => band.band),
    numberColumn("Trips; days", (band) => `${number(band.trips)}; ${number(band.days_observed)}`),
    minutes("Printed", "printed_minutes"),
    ...[50, 85, 95].map((share) => minutes(`${share}%`, `p${share}_minutes`)),
    minutes("Proposed", "proposed_minutes"),
    served ? textColumn("New", bandControls) : minutes("New", "new_minutes"),
    numberColumn("Held back", (band) => (band.trips_held_back ? counted(band.trips_held_back, "trip") : "")),
  ];
  fill("band-list", table("Bands", columns, segments[segment]));
  // Deciding loads the page anew, and it must come back to this segment.
  if (place.way !== way || place.segment !== segment) return go({ way, segment });
};

function startBands() {
  if (served) byId("bands-on").onchange = ({ target }) => setSettings([["running_times", "enabled"], target.checked]);
  if (!bands.length) return;
  const open = bands.filter((band) => isProposed(band) && !band.decided);
  if (served && open.length) {
    fill(
      "bands-open",
      button("take bands", `Take the ${counted(open.length, "proposed time")} still open`, () =>
        decideBands(open, "take"),
      ),
    );
  }
  byId("band-way").onchange = ({ target }) => go({ way: Number(target.value), segment: null });
  byId("band-segment").onchange = ({ target }) => go({ segment: Number(target.value) });
}
