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
  const traces = series.map(([name, shares]) => ({
    type: "bar",
    name,
    x: steps.map((low) => low + steps[1] / 2),
    customdata: spans,
    y: shares,
    marker: { color: name === "Before" ? COLOUR.before : COLOUR.better },
    hovertemplate: "%{y:.1%} wait %{customdata} min",
  }));
  const ticktext = steps.map((low) => (low === steps.at(-1) ? `${low}+` : `${low}`));
  const xaxis = {
    tickvals: steps,
    ticktext,
    ticks: "outside",
    zeroline: false,
    title: axisTitle("Minutes of waiting"),
  };
  drawChart("spread", traces, { xaxis, yaxis: { tickformat: ".0%" }, showlegend: changed });
  const columns = series.map(([name, shares]) => numberColumn(name, (step) => percent(shares[step], 1)));
  chartTable("spread", [textColumn("Wait, min", (step) => spans[step]), ...columns], [...spans.keys()]);
}

function gainBars(rows) {
  return {
    type: "bar",
    marker: {
      color: rows.map((row) => (row.minutes_saved_a_journey < 0 ? COLOUR.worse : COLOUR.better)),
      opacity: rows.map((row) => (row.journeys_share < THIN_SHARE ? 0.35 : 1)),
    },
    hovertext: rows.map(
      (row) => `${number(row.minutes_saved_a_journey, 2)} min; ${plain(smallPercent(row.journeys_share))} of journeys`,
    ),
    hoverinfo: "text",
  };
}

function gainTable(id, first, rows) {
  const figures = [
    numberColumn("Journeys", (row) => smallPercent(row.journeys_share)),
    numberColumn("Saved, min", (row) => number(row.minutes_saved_a_journey, 2)),
  ];
  chartTable(id, [first, ...figures], rows);
}

function drawGainByHour() {
  // An hour with a handful of riders can show any figure, and would set the scale for all the others.
  const rows = data.riders.by_hour.filter((row) => row.journeys_share >= THIN_SHARE / 10);
  const trace = {
    ...gainBars(rows),
    x: rows.map((row) => row.hour),
    y: rows.map((row) => row.minutes_saved_a_journey),
  };
  drawChart("by-hour", [trace], { xaxis: { ticksuffix: ":00", tickformat: "02d", dtick: 3 } });
  gainTable(
    "by-hour",
    textColumn("From", (row) => clock(3600 * row.hour)),
    data.riders.by_hour,
  );
}

function drawGainByDay() {
  const rows = [...data.riders.by_day].sort((a, b) => b.journeys_share - a.journeys_share).slice(0, 8);
  const x = rows.map((row) => row.minutes_saved_a_journey);
  const labels = {
    text: x.map((minutes) => number(minutes, 2)),
    textposition: "auto",
    textangle: 0,
    constraintext: "none",
  };
  const trace = {
    ...gainBars(rows),
    ...labels,
    orientation: "h",
    x,
    y: rows.map((row) => row.day),
    width: Math.min(0.75, rows.length / 6),
  };
  drawChart("by-day", [trace], {
    xaxis: { showgrid: true },
    yaxis: { type: "category", range: [rows.length - 0.5, -0.5], showgrid: false },
  });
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
