// What charts and the map are made of: SVG, in pixels. Text only ever goes in as text.

const pageStyle = getComputedStyle(document.body);
const COLOUR = Object.fromEntries(
  ["ink", "quiet", "rule", "wash", "before", "better", "tight", "worse"].map((name) => [
    name,
    pageStyle.getPropertyValue(`--${name}`).trim(),
  ]),
);

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

/** One line through each list of points. */
function strokes(lines, colour, width = 1, dashes = undefined) {
  const d = lines.map((points) => `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`).join("");
  return svg("path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes });
}

function box([left, top], [right, bottom], attributes) {
  const [x, y] = [Math.min(left, right), Math.min(top, bottom)];
  return svg("rect", { x, y, width: Math.abs(right - left), height: Math.abs(bottom - top), ...attributes });
}

/** Outlines about two units across. */
const SHAPES = {
  "●": "M-1,0a1,1 0 1 0 2,0a1,1 0 1 0 -2,0",
  "○": "M-1,0a1,1 0 1 0 2,0a1,1 0 1 0 -2,0M-.7,0a.7,.7 0 1 1 1.4,0a.7,.7 0 1 1 -1.4,0",
  "■": "M-.9,-.9H.9V.9H-.9Z",
  "◆": "M0,-1.2L1.2,0L0,1.2L-1.2,0Z",
  "▲": "M0,-1.1L1.15,.7H-1.15Z",
  "▼": "M0,1.1L1.15,-.7H-1.15Z",
  "▶": "M1.1,0L-.6,1.1V-1.1Z",
  "✕": "M-1,-.6L-.6,-1L0,-.4L.6,-1L1,-.6L.4,0L1,.6L.6,1L0,.4L-.6,1L-1,.6L-.4,0Z",
};

function point([x, y], { shape = "●", size = 10, colour, tip, ...more }) {
  const transform = `translate(${x},${y}) scale(${size / 2})`;
  return svg("path", { class: "point", d: SHAPES[shape], transform, fill: colour, "data-tip": tip, ...more });
}

/** `anchor` is "start", "middle" or "end". The words are centred on `y`. */
function label([x, y], words, { anchor = "middle", ...more } = {}) {
  return svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, ...more }, words);
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${pageStyle.fontFamily}`;
const textWidth = (words) => ruler.measureText(words).width;

const pictures = new Map();

/** Fills a frame with what `draw` makes of its width and height, and again whenever those change. */
function drawPicture(id, draw) {
  const { clientWidth: width, clientHeight: height } = byId(id);
  pictures.set(id, { draw, width, height });
  if (width) byId(id).replaceChildren(svg("svg", { viewBox: `0 0 ${width} ${height}` }, draw(width, height)));
}

function fitPictures() {
  for (const [id, { draw, width, height }] of pictures) {
    if (width !== byId(id).clientWidth || height !== byId(id).clientHeight) drawPicture(id, draw);
  }
}
addEventListener("resize", fitPictures);
addEventListener("toggle", fitPictures, true);
matchMedia("print").addEventListener("change", fitPictures);

// Whatever has a `data-tip` shows it under a mouse or a finger.
const tipBox = document.body.appendChild(element("div", { id: "tip", className: "screen", hidden: true }));

const showTip = (event) => showTipAt(event.target.closest?.("[data-tip]")?.dataset.tip, event);

function showTipAt(words, { clientX, clientY } = {}) {
  tipBox.hidden = !words;
  if (!words) return;
  tipBox.textContent = words;
  const left = Math.min(
    clientX - tipBox.offsetWidth / 2,
    document.documentElement.clientWidth - tipBox.offsetWidth - 4,
  );
  tipBox.style.translate = `${Math.max(4, left)}px ${Math.max(4, clientY - tipBox.offsetHeight - 14)}px`;
}
addEventListener("pointermove", showTip);
addEventListener("pointerdown", showTip);
addEventListener("scroll", () => (tipBox.hidden = true), true);
