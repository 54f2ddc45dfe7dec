// The curve of gain against trips moved.

const scenarios = JSON.parse(byId("data").textContent)
  .map((row) => ({ ...row, x: row.trips_moved, y: row.minutes_saved_a_journey ?? 0 }))
  .sort((a, b) => a.x - b.x || b.y - a.y);

const frontier = [{ x: 0, y: 0 }];
for (const scenario of scenarios) if (scenario.y > frontier.at(-1).y) frontier.push(scenario);

const most = Math.max(1, scenarios.at(-1).x);
const points = {
  x: scenarios.map(({ x }) => x),
  y: scenarios.map(({ y }) => y),
  text: scenarios.map(({ scenario }) => ` ${plain(scenario)} `),
  textposition: scenarios.map((each) =>
    each.x < most / 4 ? "bottom right" : frontier.includes(each) ? "top left" : "bottom left",
  ),
  textfont: { color: COLOUR.ink },
  mode: "markers+text",
  cliponaxis: false,
  marker: { size: 10, color: COLOUR.better },
  error_y: {
    array: scenarios.map((each) => (each.minutes_saved_high ?? 0) - each.y),
    color: COLOUR.before,
    thickness: 1.5,
  },
  hovertemplate: "%{text}<br>%{y:.2f} min for %{x:,} trips<extra></extra>",
};
const curve = {
  x: frontier.map(({ x }) => x),
  y: frontier.map(({ y }) => y),
  mode: "lines",
  line: { color: "#9cc7e6" },
  hoverinfo: "skip",
};

await loadChartLibrary();
await drawChart("curve", [curve, points], {
  xaxis: { title: axisTitle("Trips moved"), range: [0, 1.06 * most], tickformat: ",d" },
  yaxis: { title: axisTitle("Minutes saved on the average journey"), rangemode: "tozero" },
});
document.body.dataset.ready = "";
