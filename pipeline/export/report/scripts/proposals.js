// The ranked list of proposals, and the curve of their gain against their edits.

const FIRST_PROPOSALS = 10;
const MORE_PROPOSALS = 50;
const INSTRUCTIONS_SHOWN = { closed: 2, open: 10 };
const MOST_MARKED = 150;

const routesOfProposal = grouped(after.journeys.filter(proposalOf), proposalOf);
for (const [proposal, journeys] of routesOfProposal) {
  routesOfProposal.set(proposal, [...new Set(journeys.map((journey) => journey.line.route))]);
}

/** In a city, even the best proposal saves the average journey little. */
const GAIN_PLACES = proposals.some((each) => each.minutes_saved_a_journey >= 0.05) ? 3 : 4;

const FIRMNESS = { firm: "firm", unsure: "unsure: may be noise", estimated: "estimated" };

function proposalItem(proposal) {
  const { instructions, reason, who_loses, needs, edits, trips } = proposal;
  const isOpen = proposal === chosen.proposal;
  const most = INSTRUCTIONS_SHOWN[isOpen ? "open" : "closed"];
  const shown = edits > most + 1 ? most : edits;
  const lines = (some) => some.map((words) => element("div", { className: "instruction" }, words));
  const more = `And ${number(edits - shown)} more.`;
  const facts = [counted(edits, "edit"), counted(trips, "trip"), needs.length > 0 && `needs ${needs.join(", ")}`];
  facts.push(FIRMNESS[proposal.firmness]);
  const head = element(
    "button",
    { className: "choice", ariaExpanded: String(isOpen) },
    element("strong", {}, `Proposal ${proposal.proposal}`),
    span("was", facts.filter(Boolean).join(" · ")),
    element("strong", { className: "gain" }, `${signed(proposal.minutes_saved_a_journey, GAIN_PLACES)} min`),
  );
  const item = element(
    "li",
    { className: isOpen ? "chosen" : "", id: `proposal-${proposal.proposal}` },
    head,
    lines(instructions.slice(0, shown)),
    shown < edits &&
      (isOpen ? element("details", {}, element("summary", {}, more), lines(instructions.slice(shown))) : span("was", more)),
    element("p", { className: "why" }, element("strong", { className: "better" }, "Why: "), reason),
    Boolean(who_loses) &&
      element("p", { className: "loses" }, element("strong", { className: "worse" }, "Who loses: "), who_loses),
  );
  if (!isOpen) item.onclick = () => openInPlace(proposal);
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
  const yOf = (proposal) => proposal.minutes_saved_so_far;
  const axes = {
    x: numberAxis([xOf(proposals.at(-1))], { title: "Edits", leastStep: 1, grid: false }),
    y: numberAxis(proposals.map(yOf), { title: "Minutes saved a journey" }),
  };
  const mark = (at, proposal, size, colour) => {
    const tip = `Up to proposal ${proposal.proposal}\n${number(yOf(proposal), GAIN_PLACES - 1)} min for ${counted(xOf(proposal), "edit")}`;
    const made = point(at(xOf(proposal), yOf(proposal)), { size, colour, tip });
    made.onclick = () => {
      choose({ proposal });
      byId(`proposal-${proposal.proposal}`).scrollIntoView({ block: "nearest" });
    };
    return made;
  };
  drawChart("curve", axes, (at) => [
    strokes([[at(0, 0), ...proposals.map((each) => at(xOf(each), yOf(each)))]], "#9cc7e6", 2),
    proposals.slice(0, MOST_MARKED).map((each) => mark(at, each, proposals.length > 40 ? 4 : 7, COLOUR.better)),
    mark(at, chosen.proposal, 12, COLOUR.ink),
  ]);
  const last = chosen.proposal.proposal;
  fill(
    "curve-words",
    last > 1 ? `Proposals 1 to ${last} save` : "Proposal 1 saves",
    ` about ${number(yOf(chosen.proposal), GAIN_PLACES - 1)} min with ${counted(xOf(chosen.proposal), "edit")}. For that feed: `,
    element("code", {}, "syncbus apply FEED changes.xlsx ", span("", `--proposals ${last > 1 ? `1-${last}` : 1}`)),
  );
}

function startProposals() {
  if (!proposals.length) return;
  const [place, home] = [byId("proposal-place"), byId("proposal-place").parentNode];
  const oneColumn = matchMedia("screen and (max-width: 820px)");
  let most = FIRST_PROPOSALS;

  function list() {
    const passes = (proposal) => !chosen.route || routesOfProposal.get(proposal).includes(chosen.route);
    const passing = proposals.filter(passes);
    const shown = new Set([...passing.slice(0, most), chosen.proposal]);
    fill("proposal-list", proposals.filter((each) => shown.has(each)).map(proposalItem));
    byId("more-proposals").textContent = `Show more (${number(passing.length - most)} left)`;
    byId("more-proposals").hidden = passing.length <= most;
    (oneColumn.matches ? byId(`proposal-${chosen.proposal.proposal}`) : home).append(place);
  }

  function show() {
    list();
    drawCurve();
    showProposalPlace();
  }

  byId("more-proposals").onclick = () => ((most += MORE_PROPOSALS), list());
  oneColumn.onchange = show;
  onChoice("proposal", show);
  onChoice("route", () => {
    const first = proposals.find((each) => routesOfProposal.get(each).includes(chosen.route));
    choose({ proposal: first ?? chosen.proposal });
  });
  show();
}
