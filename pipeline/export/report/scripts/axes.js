// An axis has a `range` from left to right or from bottom to top, and `ticks`: pairs of a value and its words.
// It may have a `title`, and a `grid` of lines at its ticks.

const TICK_COUNT = 6;

/** From zero to beyond the farthest value, with round ticks. `words` is given a tick and the decimals that it needs. */
function numberAxis(values, { words = number, leastStep = 0.001, room = 0.06, ...more } = {}) {
  const least = Math.min(0, ...values);
  const most = Math.max(least ? 0 : leastStep, ...values);
  const range = [least && least - room * (most - least), most && most + room * (most - least)];
  const rough = Math.max(leastStep, (range[1] - range[0]) / TICK_COUNT);
  const power = Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** power).find((each) => each >= rough);
  const places = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  return { range, ticks: multiples(step, range).map((value) => [value, words(value, places)]), grid: true, ...more };
}

const shareAxis = (shares) => numberAxis(shares, { words: (share) => percent(share), leastStep: 0.01 });

/** Names at 0, 1, 2 and so on. */
const columnAxis = (names, title) => ({ range: [-0.5, names.length - 0.5], ticks: [...names.entries()], title });

/** As `columnAxis`, from the top down. */
const rowAxis = (names) => ({ range: [names.length - 0.5, -0.5], ticks: [...names.entries()] });

function multiples(step, [low, high]) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, count) => (first + count) * step);
}

/** From an axis's values to pixels. */
function scale([low, high], from, to) {
  return (value) => from + ((to - from) * (value - low)) / (high - low);
}

/** Every tick, or every second, third and so on, so that their words stay apart. */
function spacedTicks(ticks, place) {
  const widths = ticks.map(([, words]) => textWidth(words));
  const fit = (every) =>
    ticks.every(
      ([value], at) =>
        !ticks[at + every] || place(ticks[at + every][0]) - place(value) > (widths[at] + widths[at + every]) / 2 + 4,
    );
  let every = 1;
  while (!fit(every)) every++;
  return ticks.filter((_, at) => at % every === 0);
}
