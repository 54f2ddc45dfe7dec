// The stretch of the day that both of the zone's timelines show.

const timeView = { day: 0, start: 0, length: 7200, first: 0, last: 0, bands: [] };

function timeAxis() {
  const { start, length } = timeView;
  const step =
    [300, 600, 900, 1800, 3600, 7200].find((each) => length / each <= byId("timeline").clientWidth / 85) ?? 10800;
  const ticks = Array.from({ length: length / step + 2 }, (_, count) => (Math.ceil(start / step) + count) * step);
  return {
    range: [start, start + length],
    tickvals: ticks,
    ticktext: ticks.map(clock),
    showgrid: true,
    zeroline: false,
  };
}

const inView = (from, to = from) => to >= timeView.start && from <= timeView.start + timeView.length;

/** Whether a label at this time has room. */
function clearOfEdges(time) {
  const room = (22 * timeView.length) / (byId("timeline").clientWidth - 70);
  return timeView.start + room < time && time < timeView.start + timeView.length - room;
}

function markTrace(times, y, symbol, colour, extra = {}) {
  const x = times.filter((time) => inView(time));
  const text = x.map((time) => (clearOfEdges(time) ? clock(time) : ""));
  return {
    x,
    y: x.map(() => y),
    text,
    mode: "markers",
    marker: { symbol, size: 10, color: colour },
    cliponaxis: false,
    hoverinfo: "text",
    showlegend: false,
    ...extra,
  };
}
