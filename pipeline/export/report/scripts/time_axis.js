// The day and the hours that a hub and a route are shown for, and their axis.

const dayShown = () => (data.days[place.day] ? place.day : 0);
const hoursShown = () => place.hours ?? 3;

/** The window on a day whose buses run from `first` to `last`. `usual` is where it starts until the reader moves it. */
function timeWindow(first, last, usual) {
  const length = 3600 * hoursShown();
  const least = Math.floor(first / 1800) * 1800 - 900;
  const most = Math.max(least, Math.ceil((last + 600 - length) / 900) * 900);
  const start = Math.min(Math.max(place.start ?? usual, least), most);
  Object.assign(byId("time"), { min: least, max: most, value: start, ariaValueText: `From ${clock(start)}` });
  byId("hours").value = hoursShown();
  fillSelect("day", [...data.days.entries()], dayShown());
  return { start, end: start + length };
}

/** `x` turns a time into pixels from `left` to `right`. */
function timeScale({ start, end }, left, right) {
  const x = scale([start, end], left, right);
  const minute = x(60) - x(0);
  const step = 60 * ([10, 15, 30, 60, 120].find((minutes) => minutes * minute >= 60) ?? 240);
  const sees = (from, to = from) => to >= start && from <= end;
  return {
    x,
    minute,
    sees,
    ticks: multiples(step, [start, end]).filter((time) => x(time) > left + 14 && x(time) < right - 14),
  };
}

function gridLines({ x, ticks }, top, bottom) {
  const rules = (times) =>
    times.map((time) => [
      [x(time), top],
      [x(time), bottom],
    ]);
  const hours = ticks.filter((time) => time % 3600 === 0);
  return [strokes(rules(ticks), GRID_COLOUR), strokes(rules(hours), COLOUR.rule)];
}

function tickLabels({ x, ticks }, y) {
  return ticks.map((time) => label([x(time), y], clock(time), { class: time % 3600 ? "tick" : "tick strong" }));
}

function startTimeControls() {
  const step = (way) => () => go({ start: Number(byId("time").value) + way * 1800 * hoursShown() });
  byId("earlier").onclick = step(-1);
  byId("later").onclick = step(1);
  byId("time").oninput = ({ target }) => go({ start: Number(target.value) });
  byId("hours").onchange = ({ target }) => go({ hours: Number(target.value) });
  byId("day").onchange = ({ target }) => go({ day: Number(target.value) });
}
