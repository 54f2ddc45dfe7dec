// The ranked list of proposals, and the curve of their gain against their edits.

const FIRST_PROPOSALS = 10;
const MORE_PROPOSALS = 50;
const INSTRUCTIONS_SHOWN = { closed: 2, open: 10 };
const MOST_MARKED = 150;

const routesOfProposal = grouped(after.journeys.filter(proposalOf), proposalOf);
for (const [proposal, journeys] of routesOfProposal) {
  routesOfProposal.set(proposal, [...new Set(journeys.map((journey) => journey.line.route))]);
}

const FIRMNESS = { firm: "firm", unsure: "unsure: may be noise", estimated: "estimated" };

const movesChosenRoute = (proposal) => !chosen.route || routesOfProposal.get(proposal).includes(chosen.route);

/** Leads to the timeline of the transfer that a proposal tells of. */
function timelineLink(proposal, told) {
  if (!told) return null;
  const connection = connections[told.connection];
  const onclick = () => {
    liftFilterUnless(passesFilter(connection));
    choose({ zone: connection.zone, connection, case: { ...told, proposal: proposal.proposal } });
  };
  return [" ", element("a", { className: "screen", href: "#timeline-figure", onclick }, "Timeline")];
}

function proposalItem(proposal) {
  const { instructions, reason, who_loses, needs, edits, trips, minutes_saved_a_journey: gain } = proposal;
  const isOpen = proposal === chosen.proposal;
  const most = INSTRUCTIONS_SHOWN[isOpen ? "open" : "closed"];
  const shown = edits > most + 1 && !chosen.printing ? most : edits;
  const lines = (some) => some.map((words) => element("div", { className: "instruction" }, words));
  const more = `And ${number(edits - shown)} more.`;
  const facts = [counted(edits, "edit"), counted(trips, "trip"), needs.length > 0 && `needs ${needs.join(", ")}`];
  facts.push(FIRMNESS[proposal.firmness]);
  const head = element(
    "button",
    { className: "choice", ariaExpanded: String(isOpen) },
    element("strong", {}, `Proposal ${proposal.proposal}`),
    span("was", facts.filter(Boolean).join(" · ")),
    element("strong", { className: "gain" }, `${gain > 0 ? "+" : ""}${savings.figure(gain)} ${savings.short}`),
  );
  const sentence = (className, colour, title, words, told) =>
    element("p", {}, span(className, element("strong", { className: colour }, title), words), timelineLink(proposal, told));
  const boxes = element("div", {}, decisionBoxes(proposal.proposal));
  const item = element(
    "li",
    { className: isOpen ? "chosen" : "", id: `proposal-${proposal.proposal}` },
    head,
    lines(instructions.slice(0, shown)),
    shown < edits &&
      (isOpen ? element("details", {}, element("summary", {}, more), lines(instructions.slice(shown))) : span("was", more)),
    sentence("why", "better", "Why: ", reason, proposal.case),
    Boolean(who_loses) && sentence("loses", "worse", "Who loses: ", who_loses, proposal.losing_case),
    boxes,
  );
  item.onclick = ({ target }) => isOpen || target.closest("a") || boxes.contains(target) || openInPlace(proposal);
  return item;
}

/** The proposal that was open folds up, and the one that was clicked must not slip away from under the pointer. */
function openInPlace(proposal) {
  const item = () => byId(`proposal-${proposal.proposal}`);
  const { top } = item().getBoundingClientRect();
  choose({ proposal });
  scrollBy(0, item().getBoundingClientRect().top - top);
  item().querySelector("button").focus({ preventScroll: true });
}

function drawCurve() {
  const xOf = (proposal) => proposal.edits_so_far;
  const yOf = (proposal) => savings.scaled(proposal.minutes_saved_so_far);
  const axes = {
    x: numberAxis([xOf(proposals.at(-1))], { title: "Edits", leastStep: 1, grid: false }),
    y: numberAxis(proposals.map(yOf), { title: `Saved, in ${savings.unit}` }),
  };
  const mark = (at, proposal, size, colour) => {
    const tip = `Up to proposal ${proposal.proposal}\n${savings.amount(proposal.minutes_saved_so_far)} for ${counted(xOf(proposal), "edit")}`;
    const made = point(at(xOf(proposal), yOf(proposal)), { size, colour, tip });
    made.onclick = () => {
      liftFilterUnless(movesChosenRoute(proposal));
      choose({ proposal });
      byId(`proposal-${proposal.proposal}`).scrollIntoView({ block: "nearest" });
    };
    return made;
  };
  drawChart("curve", axes, (at) => [
    strokes([[at(0, 0), ...proposals.map((each) => at(xOf(each), yOf(each)))]], "#9cc7e6", 2),
    proposals.slice(0, MOST_MARKED).map((each) => mark(at, each, proposals.length > 40 ? 4 : 7, COLOUR.better)),
    chosen.proposal && mark(at, chosen.proposal, 12, COLOUR.ink),
  ]);
  if (!chosen.proposal) return fill("curve-words");
  const last = chosen.proposal.proposal;
  fill(
    "curve-words",
    last > 1 ? `Proposals 1 to ${last} save` : "Proposal 1 saves",
    ` about ${savings.amount(chosen.proposal.minutes_saved_so_far)} with ${counted(xOf(chosen.proposal), "edit")}. For that feed: `,
    element("code", {}, "syncbus apply FEED changes.xlsx ", span("", `--proposals ${last > 1 ? `1-${last}` : 1}`)),
  );
}

function startProposals() {
  if (!proposals.length) return;
  const [place, home] = [byId("proposal-place"), byId("proposal-place").parentNode];
  const oneColumn = matchMedia("screen and (max-width: 820px)");
  let most = FIRST_PROPOSALS;

  function list() {
    const passing = proposals.filter(movesChosenRoute);
    const shown = passing.filter((each, rank) => rank < most || each === chosen.proposal || chosen.printing);
    fill("proposal-list", shown.map(proposalItem));
    byId("more-proposals").textContent = `Show more (${number(passing.length - shown.length)} left)`;
    byId("more-proposals").hidden = passing.length === shown.length;
    const count = passing.length ? `${number(passing.length)} of the ${number(proposals.length)}` : "None of the";
    fill("proposal-filter", chosen.route && [count, " proposals ", passing.length > 1 ? "move " : "moves ", routeBadge(chosen.route), "."]);
    byId("proposal-filter").hidden = !chosen.route;
    place.hidden = !chosen.proposal;
    const isWithin = oneColumn.matches && chosen.proposal && !chosen.printing;
    (isWithin ? byId(`proposal-${chosen.proposal.proposal}`) : home).append(place);
  }

  function show() {
    list();
    drawCurve();
    if (chosen.proposal) showProposalPlace();
  }

  byId("more-proposals").onclick = () => ((most += MORE_PROPOSALS), list());
  oneColumn.onchange = show;
  onChoice("proposal", show);
  onChoice("printing", list);
  onChoice("route", () => choose({ proposal: (!chosen.route && chosen.proposal) || proposals.find(movesChosenRoute) }));
  show();
}
