// The open proposal's routes on a map, and the timetable of each of its edits before and after.

const TRIPS_AROUND = 1;
/** The room above and below the map's places, for a mark and its name. */
const NAME_PIXELS = 70;

function showProposalMap() {
  const { proposal } = chosen;
  const marks = [
    { stop: stops[proposal.stop], words: "Where riders gain", colour: COLOUR.better, shape: "▼", side: -1 },
    { stop: stops[proposal.losing_stop], words: "Where they lose", colour: COLOUR.worse, shape: "▲", side: 1 },
  ].filter(({ stop }) => stop && stop.lon !== null);
  const [network, own] = [runningRoutes, routesOfProposal.get(proposal)].map(routeWays);
  drawPicture("proposal-map", (width, height) => {
    const middle = viewAround([...own.flat(), ...marks.map(({ stop }) => stop)], 1 - NAME_PIXELS / height, "proposal-map");
    const view = framedView(width, height, middle);
    // Each mark points at its stop from its own side, so that both show where the stop is the same.
    // Its name has its colour, and stands on the side away from the other mark.
    const places = marks.map(({ stop, side }) => view.at(stop).map((pixel, axis) => pixel + 9 * side * axis));
    const drawn = marks.map(({ stop, colour, shape, side }, at) => {
      const [x, y] = places[at];
      const words = shortened(stop.name, 32);
      const half = textWidth(words) / 2 + 6;
      const away = Math.sign(sum(places.map(([, other]) => y - other))) || side;
      const look = { class: "name", style: `fill: ${colour}` };
      return [
        point([x, y], { shape, colour, size: 17, tip: stop.name }),
        label([Math.min(Math.max(x, half), width - half), y + 16 * away], words, look),
      ];
    });
    return [tileImages(view), drawnWays(network, view, NETWORK_COLOUR, 1), drawnWays(own, view, COLOUR.ink, 2), drawn];
  });
  fill(
    "proposal-legend",
    element("li", {}, element("span", {}, "━"), "Routes that move"),
    marks.map(({ shape, colour, words }) =>
      element("li", {}, element("span", { style: `color: ${colour}` }, shape), words),
    ),
  );
}

/** An edit's trips between their neighbours: with the proposals before the open one, and with that one too. */
function editTrips(proposal, edit) {
  const first = proposal.journeys[edit];
  const upTo = (journey, last) => (proposalOf(journey)?.proposal <= last ? journey : twinOf(journey));
  const alike = runsOn(after, first.line.route, proposal.days[edit])
    .filter((journey) => journey.pattern === first.pattern)
    .sort((a, b) => twinOf(a).start - twinOf(b).start);
  const start = Math.max(0, alike.indexOf(first));
  let end = start + 1;
  while (end < alike.length && alike[end].shift === first.shift && proposalOf(alike[end]) === proposal) end++;
  return alike.slice(Math.max(0, start - TRIPS_AROUND), end + TRIPS_AROUND).map((journey) => ({
    old: upTo(journey, proposal.proposal - 1),
    now: upTo(journey, proposal.proposal),
    isOwn: alike.slice(start, end).includes(journey),
  }));
}

function showEdit() {
  const { proposal } = chosen;
  const edit = Number(byId("edit-choice").value);
  if (!proposal.journeys[edit]) return fill("proposal-timetable");
  const way = proposal.journeys[edit].pattern.map(stopOfCall);
  const spokenOf = [proposal.stop, proposal.losing_stop].map((at) => stops[at]?.name);
  const between = way.slice(1, -1).find((stop) => spokenOf.includes(stop.name));
  const columns = [
    timeColumn(way[0], "departure", (calls) => calls[0]),
    between && timeColumn(between, "departure", (calls) => calls.find((call) => call.stop === between)),
    timeColumn(way.at(-1), "arrival", (calls) => calls.at(-1)),
  ];
  const trips = editTrips(proposal, edit);
  fill("proposal-timetable", table("The edit's timetable", columns.filter(Boolean), trips, { isChosen: (trip) => trip.isOwn }));
}

function showProposalPlace() {
  fill("proposal-title", `Proposal ${chosen.proposal.proposal}`);
  showProposalMap();
  fillSelect("edit-choice", [...chosen.proposal.instructions.entries()]);
  byId("edit-choice").onchange = showEdit;
  showEdit();
}
