// Starts the report's tables, then its charts.

function startFilter() {
  fillSelect("route-filter", [["", "All routes"], ...runningRoutes.map((route) => [route.index, routeWords(route)])]);
  byId("route-filter").onchange = ({ target }) => {
    chosen.route = routes[target.value] ?? null;
    choose({ route: chosen.route, ...zoneChoice(busiestZone()) });
  };
  onChoice("route", () => (byId("route-filter").value = chosen.route?.index ?? ""));
}

/** Where the most riders change, to or from the chosen route if there is one. */
function busiestZone() {
  const riders = (zone) =>
    chosen.route
      ? sum(
          connectionsOfZone
            .get(zone)
            .filter(passesFilter)
            .map((each) => each.share),
        )
      : zone.share;
  return filteredZones()
    .map((zone) => [zone, riders(zone)])
    .sort((a, b) => b[1] - a[1])[0]?.[0];
}

// The headline shows while the rest is worked out.
if (!document.hidden) await new Promise((shown) => requestAnimationFrame(() => setTimeout(shown)));
choose(zoneChoice(busiestZone()));
for (const start of [startProposals, startDecisions, startFilter, startZone, startOutcomes, startTimetable]) start();
for (const start of [startMap, startTimeline, startSaved, startSpreads, startAreas, startSearch]) start();
for (const start of [startStopSearch, startPrinting]) start();
document.body.dataset.ready = "";
