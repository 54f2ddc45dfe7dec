// Starts the page.

function startFilter() {
  byId("route-filter").onchange = ({ target }) => go({ only: target.value ? Number(target.value) : null, spot: null });
  const choices = [["", "All routes"], ...runningRoutes.map((route) => [route.index, routeWords(route)])];
  for (const name of ["network", "proposals", "summary"]) {
    const view = views[name];
    views[name] = () => (fillSelect("route-filter", choices, place.only), view());
  }
}

/** A hub, a route or the map is printed alone. From any other view, a saved page prints as one document. */
function startPrinting() {
  let unfolded = [];
  addEventListener("beforeprint", () => {
    if (!served) views.summary();
    printProposals();
    unfolded = [...document.querySelectorAll("#holds details:not([open])")];
    for (const details of unfolded) details.open = true;
  });
  addEventListener("afterprint", () => unfolded.forEach((details) => (details.open = false)));
  byId("print").onclick = () => print();
}

for (const start of [startFilter, startTimeControls, startNetwork, startHub, startTimetable, startPrinting]) start();
for (const start of [startSaved, startSpreads, startAreas, startSearch, startBands]) start();
if (served) for (const start of [startSelection, startEffect, startVariants, startSetup, startServer]) start();
await startPlace();
document.body.dataset.ready = "";
