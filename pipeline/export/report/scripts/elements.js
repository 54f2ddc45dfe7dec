// Builds elements. Text only ever goes in as text, so a name from a feed is never read as markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat(Infinity).filter((child) => child !== null && child !== false));
  return made;
}

const span = (className, ...children) => element("span", { className }, children);
const small = (...children) => element("small", {}, children);
const named = (name) => element("bdi", {}, name);

function fill(id, ...children) {
  byId(id).replaceChildren(...element("div", {}, children).childNodes);
}

/** `choices` are pairs of a value and its words. */
function fillSelect(id, choices, chosen) {
  fill(
    id,
    choices.map(([value, words]) => element("option", { value, selected: value === chosen }, words)),
  );
}

/**
 * A table in a frame that scrolls. Each column has a `title`, a `cell` that turns a row into content, and may have a
 * `style`. Rows beyond `most` wait behind a button.
 */
function table(label, columns, rows, { most = Infinity, isChosen = () => false } = {}) {
  const titles = columns.map(({ title, style }) => element("th", { scope: "col", className: style ?? "" }, title));
  const body = element("tbody", {});
  const frame = element("div", { className: "scroller", tabIndex: 0, role: "region", ariaLabel: label });
  frame.append(element("table", {}, element("thead", {}, element("tr", {}, titles)), body));
  frame.classList.toggle("whole", most <= 10);
  const more = element("button", { onclick: () => (frame.classList.remove("whole"), extend(100)) });
  function extend(count) {
    for (const row of rows.slice(body.rows.length, body.rows.length + count)) {
      const cells = columns.map(({ cell, style }) => element("td", { className: style ?? "" }, cell(row)));
      body.append(element("tr", { className: isChosen(row) ? "chosen" : "" }, cells));
    }
    const left = rows.length - body.rows.length;
    more.replaceChildren(span("screen", `Show more (${number(left)} left)`), span("paper", `And ${number(left)} more, not printed.`));
    more.hidden = body.rows.length === rows.length;
  }
  extend(most);
  return [frame, more];
}

const isNarrow = (id) => byId(id).clientWidth < 460;

const textColumn = (title, cell) => ({ title, cell });
const numberColumn = (title, cell) => ({ title, cell, style: "number" });

function beforeAndAfter(before, after) {
  return [span("was", before, "\u00a0→ "), element("strong", {}, after)];
}
