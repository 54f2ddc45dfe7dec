// The look that all charts share, on top of Plotly.

const pageStyle = getComputedStyle(document.body);
const COLOUR = Object.fromEntries(
  ["ink", "quiet", "rule", "wash", "before", "better", "worse"].map((name) => [
    name,
    pageStyle.getPropertyValue(`--${name}`).trim(),
  ]),
);

const nextTurn = () => new Promise(setTimeout);

/** The library takes longer to load than all the rest of a page, so it waits until the words and tables show. */
async function loadChartLibrary() {
  await new Promise((shown) => (document.hidden ? shown() : requestAnimationFrame(shown)));
  await nextTurn();
  document.head.append(element("script", { text: byId("library").text }));
  byId("library").remove();
}

/** Plotly reads tags in its labels, so every name from a feed goes through this. */
function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function drawChart(id, traces, { xaxis, yaxis, ...layout }, config = {}) {
  const axis = { fixedrange: true, automargin: true, gridcolor: "#ebeef1", zerolinecolor: COLOUR.before };
  const common = {
    ...frameSize(byId(id)),
    font: { family: pageStyle.fontFamily, size: 12, color: COLOUR.quiet },
    margin: { l: 8, r: 8, t: 12, b: 8 },
    legend: {
      orientation: "h",
      x: 1,
      xanchor: "right",
      y: 1,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    hoverlabel: { bgcolor: "white", bordercolor: COLOUR.before, font: { color: COLOUR.ink }, align: "left" },
    showlegend: false,
    dragmode: false,
    xaxis: { ...axis, showgrid: false, ...xaxis },
    yaxis: { ...axis, ticklabelstandoff: 6, ...yaxis },
  };
  return Plotly.react(id, traces, { ...common, ...layout }, { displayModeBar: false, showTips: false, ...config });
}

const axisTitle = (text) => ({ text, standoff: 8, font: { size: 12 } });

/** The chart's figures, for readers who cannot see it. */
function chartTable(id, columns, rows) {
  fill(`${id}-table`, table("The chart's figures", columns, rows));
}

function frameSize(frame) {
  return { width: frame.clientWidth, height: frame.clientHeight };
}

// Plotly's own resizing waits for a timer, which is too late for a page that is being laid out for print.
function fitCharts() {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) {
    const size = frameSize(chart);
    if (size.width && (size.width !== chart.layout.width || size.height !== chart.layout.height))
      Plotly.relayout(chart, size);
  }
}
addEventListener("resize", fitCharts);
matchMedia("print").addEventListener("change", fitCharts);
