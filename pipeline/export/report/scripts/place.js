// Where the reader is. It is kept in the address, so Back and a reload return to it.

const views = {};
const place = {};
const hasView = (name) => [...document.querySelectorAll("#tabs a")].some((tab) => tab.dataset.tab === name);

function readPlace() {
  const [name, ...pairs] = location.hash.slice(1).split("&");
  const target = !hasView(name) && byId(name)?.closest("[data-view]") && byId(name);
  if (!target) for (const key of Object.keys(place)) delete place[key];
  for (const [key, value] of new URLSearchParams(pairs.join("&")))
    place[key] = /^-?\d+$/.test(value) ? Number(value) : value;
  const first = document.body.dataset.first;
  place.view = target ? target.closest("[data-view]").dataset.view : hasView(name) ? name : first;
  const shown = show();
  if (target) target.scrollIntoView();
  return shown;
}

/** Back undoes a change of view, and not each step within one. */
function go(changes) {
  const isNew = "view" in changes && changes.view !== place.view;
  Object.assign(place, changes);
  const { view, ...rest } = place;
  const known = Object.entries(rest).filter(([, value]) => value !== undefined && value !== null);
  const hash = `#${[view, String(new URLSearchParams(known))].filter(Boolean).join("&")}`;
  history[isNew ? "pushState" : "replaceState"](null, "", hash);
  const shown = show();
  if (isNew) byId("views").scrollTo(0, 0);
  if (isNew && !document.activeElement.checkVisibility()) byId("views").focus();
  return shown;
}

async function show() {
  document.body.dataset.shown = place.view;
  for (const part of document.querySelectorAll("[data-view]")) {
    part.classList.toggle("away", !part.dataset.view.split(" ").includes(place.view));
  }
  for (const tab of document.querySelectorAll("#tabs a"))
    tab.ariaCurrent = tab.dataset.tab === place.view ? "page" : null;
  await views[place.view]?.();
  fitPictures();
}

/** The route by which the lists and the map are filtered, if any. */
const onlyRoute = () => routes[place.only];

function passesFilter({ from, to }) {
  return !onlyRoute() || from.route === onlyRoute() || to.route === onlyRoute();
}

/** `time` and `day` are those of a case worth seeing. With no day, the one that is open stays. */
function openConnection(
  { zone, from, to, hour },
  { time = hour === undefined ? undefined : 3600 * hour + 1800, day } = {},
) {
  const around = time !== undefined && { start: Math.round(time / 900) * 900 - 1800 * hoursShown() };
  return go({ view: "hub", zone: zone.index, from: from.index, to: to.index, day: day ?? place.day, ...around });
}

function openTrip(journey) {
  const days = [...data.days.keys()].filter((day) => after.services[day].has(journey.service));
  const day = days.includes(dayShown()) ? dayShown() : days[0];
  const start = Math.floor(journey.start / 900) * 900 - 900;
  return go({ view: "route", route: journey.line.route.index, line: journey.line.index, day, start });
}

function startPlace() {
  for (const tab of document.querySelectorAll("#tabs a")) {
    tab.onclick = (event) => (event.preventDefault(), go({ view: tab.dataset.tab }));
  }
  byId("skip").onclick = () => byId("views").focus();
  addEventListener("popstate", readPlace);
  return readPlace();
}
