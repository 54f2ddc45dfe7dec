// Take and leave boxes, their running total, and the decisions file. jobs/decide.py does the same for the command.

const DECISIONS_HEADING =
  "# Decisions for Syncbus. Times are those of the source feed. To undo a decision, delete its line.";

const undecided = new Map((data.decisions?.new ?? []).map((each) => [each.proposal, each]));

/** "take" or "leave", by the number of a proposal. */
const answers = new Map();

/** The boxes of the proposal with this number. */
function decisionBoxes(number) {
  if (!data.decisions) return span("");
  const proposal = undecided.get(number);
  if (!proposal) return span("decision", span("decision-mark", "Taken before"));
  const box = (answer, words) => {
    const input = element("input", { type: "checkbox", autocomplete: "off", className: answer, ariaLabel: `${words} proposal ${number}` });
    input.dataset.proposal = number;
    input.checked = answers.get(number) === answer;
    input.onchange = () => answerProposal(number, answer, input.checked);
    return element("label", {}, input, words);
  };
  const isMarked = Boolean(data.decisions.file) || data.decisions.only_taken;
  const boxes = span(
    "decision",
    isMarked && span("decision-mark new", "New"),
    box("take", "Take"),
    !proposal.required && box("leave", "Leave"),
  );
  // A click elsewhere on a proposal opens it, and draws the list anew.
  boxes.onclick = (event) => event.stopPropagation();
  return boxes;
}

/** This proposal and all that it needs. A Set's loop also visits what is added on the way. */
function withNeeded(number) {
  const found = new Set([number]);
  for (const each of found) for (const needed of undecided.get(each).needs) found.add(needed);
  return [...found];
}

/** This proposal and all that need it. A proposal needs only earlier ones. */
function withFollowers(number) {
  const found = new Set([number]);
  for (const each of undecided.values()) if (each.needs.some((needed) => found.has(needed))) found.add(each.proposal);
  return [...found];
}

/** No proposal is ever taken without those that it needs, or left without those that need it. */
function answerProposal(number, answer, isTicked) {
  const goesDown = (answer === "take") === isTicked;
  const reached = goesDown ? withNeeded(number) : withFollowers(number);
  const changed = reached.filter((each) => (answers.get(each) === answer) !== isTicked);
  for (const each of changed) isTicked ? answers.set(each, answer) : answers.delete(each);
  const others = changed.filter((each) => each !== number);
  const done = isTicked ? `Also ${answer === "take" ? "taken" : "left"}` : "Open again";
  const why = goesDown ? `which proposal ${number} needs` : `which cannot do without proposal ${number}`;
  showAnswers(others.length ? `${done}: ${asRanges(others)}, ${why}.` : "");
}

function asRanges(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  const runs = [...grouped(sorted, (each) => each - sorted.indexOf(each)).values()];
  return runs.map((run) => (run.length > 1 ? `${run[0]}-${run.at(-1)}` : run[0])).join(",");
}

const answered = (answer) => [...undecided.values()].filter((each) => answers.get(each.proposal) === answer);

function showAnswers(note) {
  for (const input of document.querySelectorAll(".decision input")) {
    input.checked = answers.get(Number(input.dataset.proposal)) === input.className;
  }
  const numbers = (answer) => asRanges(answered(answer).map((each) => each.proposal)) || "none";
  const taken = answered("take");
  const holds = taken.filter((each) => each.holds.length).length;
  const work = [counted(sum(taken.map((each) => each.edits)), "edit"), ...(holds ? [counted(holds, "hold")] : [])];
  const minutes = sum(taken.map((each) => each.minutes_saved_a_journey));
  const gain = `${minutes < 0 ? "costs" : "saves"} about ${savings.amount(Math.abs(minutes))}`;
  fill(
    "decision-total",
    element("strong", {}, `Taken: ${numbers("take")}.`),
    taken.length > 0 && ` That ${gain}, with ${work.join(" and ")}.`,
    " ",
    element("strong", {}, `Left: ${numbers("leave")}.`),
  );
  fill("decision-note", note || "Each figure counts on the proposals before it. The next plan measures your choice.");
  byId("decision-bar").hidden = !answers.size;
}

/** The decisions that this run was planned with, and then the new ones. */
function decisionsText() {
  const left = ({ shift_minutes, wait_minutes, ...line }) => ({ ...line, decision: "leave" });
  const value = (each) => (Array.isArray(each) ? `[${each.map(value).join(", ")}]` : JSON.stringify(each));
  const pair = ([key, each]) => `${key} = ${value(each).replaceAll("\x7f", "\\u007f")}`;
  const lists = ["trips", "holds"].flatMap((kind) => {
    const lines = [
      ...data.decisions.made.filter((each) => each.kind === kind).map((each) => each.decision),
      ...answered("take").flatMap((each) => each[kind]),
      ...answered("leave").flatMap((each) => each[kind].map(left)),
    ];
    return ["", `${kind} = [`, ...lines.map((line) => `  { ${Object.entries(line).map(pair).join(", ")} },`), "]"];
  });
  return [DECISIONS_HEADING, `version = ${data.decisions.version}`, ...lists, ""].join("\n");
}

function saveDecisions() {
  const name = data.decisions.file?.endsWith(".toml") ? data.decisions.file : "decisions.toml";
  const href = URL.createObjectURL(new Blob([decisionsText()], { type: "application/toml" }));
  element("a", { href, download: name }).click();
  fill("decision-note", "To plan the rest: ", element("code", {}, `syncbus optimize FEED --decisions ${name} --out DIR`));
}

function startDecisions() {
  if (!byId("decision-bar")) return;
  // It says how to read the proposals, so it goes above them.
  if (byId("decisions-notice")) document.querySelector("main").prepend(byId("decisions-notice"));
  for (const place of document.querySelectorAll("[data-decision-for]")) {
    place.replaceChildren(decisionBoxes(Number(place.dataset.decisionFor)));
  }
  byId("save-decisions").onclick = saveDecisions;
}
