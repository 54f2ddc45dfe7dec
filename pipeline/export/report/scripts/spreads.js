// The spread of waits, and the gain by hour and by type of day.

const THIN_SHARE = 0.02;

function drawSpread() {
  const { steps } = data.waits;
  const spans = steps.map((low, index) => (index + 1 < steps.length ? `${low}–${steps[index + 1]}` : `${low}+`));
  const series = changed
    ? [
        ["Before", data.waits.before],
        ["After", data.waits.after],
      ]
    : [["Today", data.waits.after]];
  const legend = series.map(([words]) => ({ words, colour: words === "Before" ? COLOUR.before : COLOUR.better }));
  const x = {
    range: [0, steps.length],
    ticks: steps.map((low, step) => [step, low === steps.at(-1) ? `${low}+` : `${low}`]),
    title: "Minutes of waiting",
  };
  const y = shareAxis(series.flatMap(([, shares]) => shares));
  const thickness = 0.8 / series.length;
  drawChart("spread", { x, y, legend: changed ? legend : [] }, (at) =>
    series.map(([name, shares], side) =>
      shares.map((share, step) => {
        const tip = `${name}: ${percent(share, 1)} wait ${spans[step]} min`;
        return bar(at, step + 0.1 + thickness * (side + 0.5), share, { thickness, colour: legend[side].colour, tip });
      }),
    ),
  );
  const columns = series.map(([name, shares]) => numberColumn(name, (step) => percent(shares[step], 1)));
  chartTable("spread", [textColumn("Wait, min", (step) => spans[step]), ...columns], [...spans.keys()]);
}

const gainOf = (row) => 60 * row.minutes_saved_a_journey;
const gainWords = (row) => inSeconds(row.minutes_saved_a_journey);

function gainBar(at, place, row, more) {
  return bar(at, place, gainOf(row), {
    colour: gainOf(row) < 0 ? COLOUR.worse : COLOUR.better,
    opacity: row.journeys_share < THIN_SHARE ? 0.35 : 1,
    tip: `${gainWords(row)} seconds; ${smallPercent(row.journeys_share)} of journeys`,
    ...more,
  });
}

function gainTable(id, first, rows) {
  const figures = [
    numberColumn("Journeys", (row) => smallPercent(row.journeys_share)),
    numberColumn("Saved, seconds", gainWords),
  ];
  chartTable(id, [first, ...figures], rows);
}

function drawGainByHour() {
  // An hour with a handful of riders can show any figure, and would set the scale for all the others.
  const rows = data.riders.by_hour.filter((row) => row.journeys_share >= THIN_SHARE / 10);
  const hours = rows.map((row) => row.hour);
  const range = [Math.min(...hours) - 0.5, Math.max(...hours) + 0.5];
  const x = { range, ticks: multiples(hours.length > 6 ? 3 : 1, range).map((hour) => [hour, clock(3600 * hour)]) };
  drawChart("by-hour", { x, y: numberAxis(rows.map(gainOf)) }, (at) => rows.map((row) => gainBar(at, row.hour, row)));
  gainTable(
    "by-hour",
    textColumn("From", (row) => clock(3600 * row.hour)),
    data.riders.by_hour,
  );
}

function drawGainByDay() {
  const rows = [...data.riders.by_day].sort((a, b) => b.journeys_share - a.journeys_share).slice(0, 8);
  const gains = rows.map(gainOf);
  // The figure of a loss stands to the right of zero, and needs room there.
  const x = numberAxis([...gains, Math.max(0, -Math.min(...gains) / 8)], { room: 0.2 });
  const y = rowAxis(rows.map((row) => shortened(row.day, isNarrow("by-day") ? 22 : 40)));
  const look = { lying: true, thickness: Math.min(0.75, rows.length / 6) };
  drawChart("by-day", { x, y }, (at) =>
    rows.map((row, place) => gainBar(at, place, row, { ...look, words: gainWords(row) })),
  );
  gainTable(
    "by-day",
    textColumn("Day", (row) => row.day),
    data.riders.by_day,
  );
}

function startSpreads() {
  drawSpread();
  if (changed) {
    drawGainByHour();
    drawGainByDay();
  }
}
