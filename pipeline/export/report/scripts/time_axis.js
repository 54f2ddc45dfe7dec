// The stretch of the day that both of the zone's timelines show.

const timeView = { day: 0, start: 0, length: 7200, first: 0, last: 0, bands: [] };

function timeAxis() {
  const { start, length } = timeView;
  const step =
    [300, 600, 900, 1800, 3600, 7200].find((each) => length / each <= byId("timeline").clientWidth / 85) ?? 10800;
  const range = [start, start + length];
  return { range, ticks: multiples(step, range).map((time) => [time, clock(time)]), grid: true };
}

const inView = (from, to = from) => to >= timeView.start && from <= timeView.start + timeView.length;
const nearestInView = (time) => Math.min(Math.max(time, timeView.start), timeView.start + timeView.length);

/** Whether a label at this time has room. */
function clearOfEdges(time) {
  const room = (22 * timeView.length) / (byId("timeline").clientWidth - 70);
  return timeView.start + room < time && time < timeView.start + timeView.length - room;
}

const timePoint = (at, time, y, shape, colour) => point(at(time, y), { shape, colour, tip: clock(time) });
