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

function connectionColumns() {
  const both = (words, name) => (row) => beforeAndAfter(words(row[`${name}_before`]), words(row[`${name}_after`]));
  const opener = (row) =>
    button(row.key, connectionName(row), () => openConnection(row, { day: row.day }), { className: "choice" });
  return [
    textColumn("Connection", opener),
    !isNarrow("outcomes") && numberColumn("Of all transfers", (row) => smallPercent(row.share)),
    numberColumn(
      "Wait, min",
      both((minutes) => number(minutes, 1), "wait"),
    ),
    numberColumn("Missed", both(percent, "missed")),
  ].filter(Boolean);
}

/** The connections that pass the filter and have any of a `weight`, the most first. */
function listConnections(id, name, weight) {
  const rows = ranked(weight)
    .map((row) => row.connection)
    .filter(passesFilter);
  const where = onlyRoute() && [" to or from ", routeBadge(onlyRoute())];
  const share = `, with ${percent(sum(rows.map((row) => row.share)))} of all transfers`;
  fill(
    id,
    paragraph("quiet", counted(rows.length, "connection"), where, share),
    rows.length > 0 && table(name, connectionColumns(), rows, { most: 7 }),
  );
}

function listMoves() {
  const moves = runningRoutes
    .filter((route) => (onlyRoute() ?? route) === route)
    .map((route) => {
      const journeys = after.ofRoute.get(route) ?? [];
      return {
        route,
        total: journeys.length,
        shifts: journeys.map((journey) => Math.abs(shiftOf(journey))).filter(Boolean),
      };
    });
  const longName = ({ name, long_name }) => long_name !== name && [" ", named(long_name)];
  const open = (route) => () =>
    openTrip(after.ofRoute.get(route)?.find(shiftOf) ?? (after.ofRoute.get(route) ?? before.ofRoute.get(route))[0]);
  const columns = [
    textColumn("Route", ({ route }) =>
      button(`route ${route.index}`, [routeBadge(route), longName(route)], open(route), { className: "choice" }),
    ),
    numberColumn("Departures moved", ({ shifts, total }) => `${number(shifts.length)} of ${number(total)}`),
    numberColumn("Mean shift, min", ({ shifts }) => number(shifts.length ? sum(shifts) / shifts.length : null, 1)),
  ];
  fill("moves-by-route", table("Trips that move, by route", columns, moves));
}

function weaknessTable({ title, note, rows: rowsOfKind }) {
  const opener = (row) =>
    button(
      `${title} ${row.connection.key}`,
      [connectionName(row.connection), row.more && small(row.more)],
      () => openConnection(row.connection, row),
      { className: "choice" },
    );
  const columns = [
    textColumn("Connection", opener),
    numberColumn("Of all transfers", ({ connection }) =>
      connection.share === null ? "–" : smallPercent(connection.share),
    ),
    numberColumn("", ({ figure, unit }) => [figure, small(unit)]),
  ];
  const rows = rowsOfKind();
  return (
    rows.length > 0 &&
    div(
      "",
      element("h3", {}, title),
      paragraph("quiet", note),
      table(`${title}, as a table`, columns, rows, { most: 7 }),
    )
  );
}

views.summary = () => {
  if (byId("weaknesses")) fill("weaknesses", Object.values(WEAK_SPOTS).map(weaknessTable));
  if (!changed) return;
  listConnections("better", "Connections with shorter waits", (row) => -waitChange(row));
  listConnections("worse", "Connections with longer waits", waitChange);
  listMoves();
};
