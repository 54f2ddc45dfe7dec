// Builds elements. Text only ever goes in as text, so a name from a feed is never read as markup.

const byId = (id) => document.getElementById(id);

/** An element with a `key` gets the focus back when `fill` has built it anew. */
function element(tag, { key, ...properties }, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  if (key) made.dataset.key = key;
  made.append(...children.flat(Infinity).filter((child) => child !== null && child !== false && child !== undefined));
  return made;
}

const div = (className, ...children) => element("div", { className }, children);
const span = (className, ...children) => element("span", { className }, children);
const paragraph = (className, ...children) => element("p", { className }, children);
const small = (...children) => element("small", {}, children);
const strong = (...children) => element("strong", {}, children);
const named = (name) => element("bdi", {}, name);
const button = (key, words, onclick, more = {}) => element("button", { key, type: "button", onclick, ...more }, words);

function fill(id, ...children) {
  const frame = byId(id);
  const focused = frame.contains(document.activeElement) && document.activeElement;
  const content = [...div("", children).childNodes];
  frame.replaceChildren(...content);
  if (!focused || focused === frame) return;
  const again = [...frame.querySelectorAll("[data-key]:enabled")].find(
    (each) => each.dataset.key === focused.dataset.key,
  );
  if (!again) frame.tabIndex = -1;
  (again ?? frame).focus({ preventScroll: true });
}

/** `choices` are pairs of a value and its words. Typing finds an option by its first letters, so those must show. */
function options(choices, chosen) {
  const option = ([value, words]) => element("option", { value, selected: value === chosen, dir: "auto" }, words);
  return choices.map(option);
}

/** A list that has these choices already is left alone, so that it stays open and goes on with what is being typed. */
function fillSelect(id, choices, chosen) {
  const listed = JSON.stringify(choices);
  if (byId(id).listed !== listed) byId(id).replaceChildren(...options(choices, chosen));
  Object.assign(byId(id), { listed, value: chosen ?? "" });
}

const shownRows = new Map();

/** The first `most` rows as `item` makes them, in `frame`, and a button for the rest. Lists go by their `name`. */
function someOf(name, rows, most, item, frame) {
  const more = button(`more ${name}`, "", () => {
    const first = frame.children.length;
    shownRows.set(name, first + 50);
    extend();
    const next = frame.children[first].querySelector("button, a, input");
    (next ?? Object.assign(frame.children[first], { tabIndex: -1 })).focus();
  });
  function extend() {
    frame.append(...rows.slice(frame.children.length, Math.max(most, shownRows.get(name) ?? 0)).map(item));
    const left = number(rows.length - frame.children.length);
    more.replaceChildren(span("screen", `Show more (${left} left)`), span("paper", `And ${left} more, not printed.`));
    Object.assign(more, { className: "more", hidden: frame.children.length === rows.length });
  }
  extend();
  return more;
}

function list(name, rows, item, { most = Infinity, className = "" } = {}) {
  const frame = element("ul", { className: `list ${className}`, ariaLabel: name });
  return [frame, someOf(name, rows, most, (row) => element("li", {}, item(row)), frame)];
}

/** A table in a frame that scrolls. Each column has a `title`, a `cell` that turns a row into content, and a `style`. */
function table(name, columns, rows, { most = Infinity } = {}) {
  const titles = columns.map(({ title, style }) => element("th", { scope: "col", className: style ?? "" }, title));
  const body = element("tbody", {});
  const frame = element("div", { className: "scroller", tabIndex: 0, role: "region", ariaLabel: name });
  frame.append(element("table", {}, element("thead", {}, element("tr", {}, titles)), body));
  frame.classList.toggle("whole", most < Infinity);
  const cells = (row) => columns.map(({ cell, style }) => element("td", { className: style ?? "" }, cell(row)));
  return [frame, someOf(name, rows, most, (row) => element("tr", {}, cells(row)), body)];
}

const isNarrow = (id) => byId(id).clientWidth < 460;

const textColumn = (title, cell) => ({ title, cell });
const numberColumn = (title, cell) => ({ title, cell, style: "number" });

function beforeAndAfter(before, after) {
  return [span("was", before, "\u00a0→ "), strong(after)];
}
