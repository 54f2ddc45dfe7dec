// How figures are written. page.py does the same for the templates.

const NUMBER_FORMATS = [0, 1, 2, 3, 4].map((places) => new Intl.NumberFormat("en", { minimumFractionDigits: places }));

function number(value, places = 0) {
  if (value === null) return "–";
  return NUMBER_FORMATS[places].format(Number(value.toFixed(places)) || 0).replace("-", "−");
}

function signed(value, places = 0) {
  return (Number(value.toFixed(places)) > 0 ? "+" : "") + number(value, places);
}

/** Minutes a journey in seconds, rounded as in savings.py. */
function inSeconds(minutes) {
  const size = Math.abs(60 * minutes);
  const rounded = Number((60 * minutes).toFixed(size >= 10 ? 0 : size >= 0.1 ? 1 : 2)) || 0;
  return rounded.toLocaleString("en").replace("-", "−");
}

/** Minutes a journey as rider-hours a year where ridership is known, and else as seconds. */
function savingsOf(journeysAYear) {
  const scaled = (minutes) => (journeysAYear ? (minutes * journeysAYear) / 60 : 60 * minutes);
  const figure = (minutes) => (journeysAYear ? number(Number(scaled(minutes).toPrecision(2))) : inSeconds(minutes));
  const unit = journeysAYear ? "rider-hours a year" : "seconds a journey";
  return {
    scaled,
    figure,
    unit,
    short: journeysAYear ? "h a year" : "s",
    amount: (minutes) => `${figure(minutes)} ${figure(minutes) === "1" ? unit.replace("s a ", " a ") : unit}`,
  };
}

function percent(share, places = 0) {
  return share === null ? "–" : `${number(100 * share, places)}%`;
}

/** A share of a whole with many parts, which is never shown as nothing. */
function smallPercent(share) {
  return share < 0.0005 ? "<0.1%" : percent(share, share < 0.1 ? 1 : 0);
}

function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Seconds of the service day, which runs on past 24:00. */
function clock(seconds) {
  const minutes = Math.floor((seconds < 0 ? seconds + 86400 : seconds) / 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

/** With a capital first, unless it starts with the name of a file or a setting. */
const sentence = (text) => (/^\S*[./\\]\S/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1));

/** A name from the feed, fenced so that right-to-left text does not reorder the words around it. */
function isolated(name) {
  return `\u2068${name}\u2069`;
}

function shortened(name, length) {
  const letters = [...name];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : name;
}

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

/** The distinct values, the commonest first. */
function byFrequency(values) {
  return [...grouped(values, (value) => value)].sort((a, b) => b[1].length - a[1].length).map(([value]) => value);
}
