// Charts: two axes, a legend, and marks between them.

const GRID_COLOUR = "#ebeef1";
const LINE_PIXELS = 18;

/**
 * `x` and `y` are axes, and `legend` has `words`, a `colour` and perhaps a `shape` for each entry.
 * `marks` is given `at`, which turns a value on each axis into pixels, and returns what to draw.
 */
function drawChart(id, { x, y, legend = [] }, marks) {
  drawPicture(id, (width, height) => {
    const keys = legendKeys(legend, width);
    const left = Math.min(width / 2, Math.max(0, ...y.ticks.map(([, words]) => textWidth(words) + 14)));
    const top = 12 + LINE_PIXELS * Math.max(y.title ? 1 : 0, keys.rows);
    const [right, bottom] = [width - 12, height - 6 - LINE_PIXELS * (x.title ? 2 : 1)];
    const [across, up] = [scale(x.range, left, right), scale(y.range, bottom, top)];
    const ticks = spacedTicks(x.ticks, across);
    const rule = (value, ...ends) => strokes([ends], value === 0 ? COLOUR.before : GRID_COLOUR);
    const inside = (words, at) => Math.min(Math.max(at, textWidth(words) / 2), width - textWidth(words) / 2);
    return [
      x.grid && ticks.map(([value]) => rule(value, [across(value), top], [across(value), bottom])),
      y.grid && y.ticks.map(([value]) => rule(value, [left, up(value)], [right, up(value)])),
      ticks.map(([value, words]) => label([inside(words, across(value)), bottom + 13], words, { class: "tick" })),
      y.ticks.map(([value, words, more]) =>
        label([left - 8, up(value)], words, { anchor: "end", class: "tick", ...more }),
      ),
      x.title && label([(left + right) / 2, height - 9], x.title),
      y.title && label([0, 10], y.title, { anchor: "start" }),
      keys.drawn,
      marks((first, second) => [across(first), up(second)]),
    ];
  });
}

/** Along the top, ending at the right, in as many rows as it takes. */
function legendKeys(legend, width) {
  const widthOf = ({ words }) => textWidth(words) + 30;
  const rows = [];
  for (const entry of legend) {
    if (!rows.length || sum([...rows.at(-1), entry].map(widthOf)) > width) rows.push([]);
    rows.at(-1).push(entry);
  }
  const drawn = rows.map((entries, row) =>
    entries.map(({ words, colour, shape = "■", dashes }, place) => {
      const [x, y] = [width - sum(entries.slice(place).map(widthOf)) + 8, 10 + LINE_PIXELS * row];
      const ends = [-7, 7].map((side) => [x + side, y]);
      const key = dashes ? strokes([ends], colour, 3, dashes) : point([x, y], { shape, colour, class: "key" });
      return [key, label([x + 11, y], words, { anchor: "start" })];
    }),
  );
  return { rows: rows.length, drawn };
}

/** A bar from zero to `value`, centred on `place`. Its `words` stand at its end. A bar that is `lying` is in a row. */
function bar(at, place, value, { thickness = 0.8, lying = false, colour, opacity, tip, words }) {
  const pixels = (along, amount) => (lying ? at(amount, along) : at(along, amount));
  const look = { fill: colour, opacity, "data-tip": tip };
  const [x, y] = pixels(place, lying ? Math.max(0, value) : value);
  return [
    box(pixels(place - thickness / 2, 0), pixels(place + thickness / 2, value), look),
    words && label(lying ? [x + 5, y] : [x, y + (value < 0 ? 9 : -9)], words, { anchor: lying ? "start" : "middle" }),
  ];
}

/** The chart's figures, for readers who cannot see it. */
function chartTable(id, columns, rows) {
  fill(`${id}-table`, table("The chart's figures", columns, rows));
}
