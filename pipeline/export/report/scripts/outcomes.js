// Who gains and who loses: journey by journey, and connection by connection.

const SAVED_BANDS = [
  [10, Infinity, "10+"],
  [6, 9, "6–9"],
  [3, 5, "3–5"],
  [1, 2, "1–2"],
];

function startSaved() {
  if (!changed) return;
  const rows = rowsOf(data.saved);
  const within = (low, high) =>
    sum(rows.filter(({ minutes }) => low <= minutes && minutes <= high).map((row) => row.share));
  const bars = [
    ...SAVED_BANDS.map(([low, high, span]) => ({
      span,
      way: "shorter",
      share: within(low, high),
      colour: COLOUR.better,
    })),
    { span: "under 1", way: "either way", share: within(0, 0), colour: COLOUR.before },
    ...SAVED_BANDS.map(([low, high, span]) => ({
      span,
      way: "longer",
      share: within(-high, -low),
      colour: COLOUR.worse,
    })).reverse(),
  ];
  const x = columnAxis(
    bars.map(({ span }) => span.replace("under ", "<")),
    "← minutes shorter\u2003\u2003\u2003minutes longer →",
  );
  const y = { range: [0, 1.06 * Math.max(0.01, ...bars.map(({ share }) => share))], ticks: [] };
  drawChart("saved", { x, y }, (at) =>
    bars.map(({ share, colour }, place) => bar(at, place, share, { colour, words: percent(share) })),
  );
  chartTable(
    "saved",
    [
      textColumn("Change", ({ span, way }) => `${span} min ${way}`),
      numberColumn("Journeys", ({ share }) => percent(share, 1)),
    ],
    bars,
  );

  const { better_off_share, worse_off_share } = data.riders;
  const meanOf = (sign) => {
    const some = rows.filter(({ minutes }) => sign * minutes > 0);
    return number(sum(some.map((row) => sign * row.minutes * row.share)) / (sum(some.map((row) => row.share)) || 1));
  };
  fill(
    "saved-words",
    element("strong", { className: "better" }, `${percent(better_off_share)} of journeys get shorter`),
    `, by about ${meanOf(1)} min on average. `,
    element("strong", { className: "worse" }, `${percent(worse_off_share)} get longer`),
    `, by about ${meanOf(-1)} min. ${percent(within(-Infinity, -10), 1)} of all journeys lose ten minutes or more, and ${percent(within(10, Infinity), 1)} gain as much.`,
  );
}

/** The connections that pass the filter and have any of a `weight`, the most first. */
function listConnections(id, label, weight, rank = () => 0) {
  const rows = connections
    .filter((row) => passesFilter(row) && weight(row) > 0)
    .sort((a, b) => rank(a) - rank(b) || b.share * weight(b) - a.share * weight(a));
  const where = chosen.route ? [" to or from ", routeBadge(chosen.route)] : "";
  const count = element(
    "p",
    { className: "quiet" },
    counted(rows.length, "connection"),
    where,
    `, with ${percent(sum(rows.map((row) => row.share)))} of all transfers`,
  );
  fill(id, count, rows.length > 0 && table(label, connectionColumns(true), rows, { most: 7 }));
}

function listOutcomes() {
  if (changed) {
    listConnections("better", "Connections with shorter waits", (row) => -waitChange(row));
    listConnections("worse", "Connections with longer waits", waitChange);
  } else {
    const rank = (row) => row.rank ?? connections.length + 1;
    listConnections("longest", "Connections with the most waiting", (row) => row.wait_before, rank);
    listConnections("riskiest", "Connections that are missed most", (row) => row.missed_before);
  }
}

function startOutcomes() {
  listOutcomes();
  onChoice("route", listOutcomes);
}
