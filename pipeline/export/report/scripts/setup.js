// The limits, the agency's files with how each was read, planning, and handing on.

const DATA_FILES = {
  boardings: ["Passenger counts", "A counter's export, or boardings by route or stop"],
  fare_taps: ["Fare taps", "They show the transfers that riders really make"],
  transfer_counts: ["Counted transfers", "Between routes"],
  origin_destination: ["Journeys between stops", "From a survey or a model"],
  observed: ["Observed times", "TIDES stop visits or GTFS-Realtime; add as many as you have"],
  lateness: ["Lateness", "By route and period"],
  duties: ["Drivers' duties", "A TODS zip, or run_events.txt"],
  areas: ["Areas", "People and jobs, to show who gains and loses"],
};
const READINGS = [
  ["ids", "codes", "names"],
  ["day first", "month first"],
  ["counts", "shares", "percentages"],
];

/** Each change is a setting's keys and its value, or null for the default. */
const setSettings = (...changes) => ask("settings", { changes });

/** A refused file is not in the settings, so its corrections wait until one of them lets it in. */
function correct(kind, keys, value) {
  const waiting = state.refused?.kind === kind ? state.refused.changes : [];
  return setSettings(...waiting, [["tables", kind, ...keys], value]);
}

function receiptOf(
  { kind, file, files, sheets, other_sheets, columns, ignored, read_as, rows, used, left_out, total },
  isRefused,
) {
  const picker = (key, choices, chosen, onchange) =>
    element(
      "select",
      { key: `${kind} ${key}`, ariaLabel: key, onchange: ({ target }) => onchange(target.value) },
      options(choices, chosen),
    );
  const theirs = [
    ["", "none"],
    ...[...new Set([...Object.values(columns).filter(Boolean), ...ignored])].map((name) => [name, name]),
  ];
  const same = (names) => names.map((name) => [name, name]);
  const column = ([ours, own]) => {
    const readings = READINGS.find((each) => each.includes(read_as[ours]));
    const reading =
      readings &&
      picker(`${ours} holds`, same(readings), read_as[ours], (word) => correct(kind, ["read_as", ours], word));
    return div(
      "column",
      element("code", {}, ours),
      picker(ours, theirs, own ?? "", (name) => correct(kind, ["columns", ours], name)),
      reading,
    );
  };
  const sheet =
    other_sheets.length > 0 &&
    div(
      "column",
      kind === "areas" ? "Layer" : "Sheet",
      picker("sheet", [["", sheets.join(", ") || "…"], ...same([...sheets, ...other_sheets])], "", (name) =>
        correct(kind, ["sheets"], name || null),
      ),
    );
  const switches =
    isRefused &&
    [
      ["partial", "Use the rows that fit"],
      ["add_up", "Add up rows that are alike"],
    ].map(([key, words]) => button(`${kind} ${key}`, words, () => correct(kind, [key], true)));
  const details = element(
    "details",
    { open: isRefused || receiptOf.open === kind },
    element("summary", { key: `${kind} columns` }, "How it was read"),
    div("columns", sheet, Object.entries(columns).map(column)),
    ignored.length > 0 && small("Ignored: ", named(ignored.join(", "))),
    div("controls", switches),
  );
  details.ontoggle = () => details.open && (receiptOf.open = kind);
  return div(
    "receipt",
    !isRefused &&
      paragraph(
        "",
        named(file),
        files > 1 && ` and ${counted(files - 1, "more file")}`,
        `: ${number(used)} of ${counted(rows, "row")} used`,
        total && `; ${total}`,
        ".",
      ),
    Object.entries(left_out).map(([reason, count]) => small(`Left out: ${number(count)} where ${reason}`)),
    details,
  );
}

function fileItem([kind, [title, note]]) {
  const names = state.files[kind] ?? [];
  const receipts = state.receipts.filter((each) => each.kind === kind);
  const refused = state.refused?.kind === kind && state.refused;
  const input = element("input", { key: `file ${kind}`, type: "file", ariaLabel: `${title}: choose a file` });
  const remove =
    names.length > 0 &&
    button(`remove ${kind}`, "Remove", () => setSettings([["data", kind], null], [["tables", kind], null]));
  const head = div(
    "spread",
    div("grow", strong(title), small(names.length && !receipts.length ? named(names.join(", ")) : note)),
    remove,
    element("label", { className: "file" }, input, names.length && kind !== "observed" ? "Replace" : "Add"),
  );
  const body = refused
    ? div("alarm", named(sentence(refused.why)), refused.receipt && receiptOf(refused.receipt, true))
    : receipts.map((each) => receiptOf(each, false));
  return takeFiles(Object.assign(div("data-file", head, body), { id: `file-${kind}` }), kind);
}

views.setup = () => {
  for (const field of byId("limits").elements) {
    const [section, name] = field.name.split(".");
    if (name) field[field.type === "checkbox" ? "checked" : "value"] = state.settings[section][name] ?? "";
  }
  const onchange = () =>
    ask("freeze", { routes: [...byId("frozen").querySelectorAll(":checked")].map((box) => Number(box.value)) });
  const box = (route) =>
    element(
      "label",
      { title: routeWords(route) },
      element("input", {
        key: `freeze ${route.index}`,
        type: "checkbox",
        value: route.index,
        checked: state.frozen.includes(route.index),
        onchange,
      }),
      routeBadge(route),
    );
  if (!(document.body.dataset.busy > 1)) fill("frozen", runningRoutes.map(box));
  fill("data-files", Object.entries(DATA_FILES).map(fileItem));
};

function showPlanning() {
  const open = state.proposals.filter((each) => !each.answer);
  const isWorking = Boolean(state.work?.running);
  Object.assign(byId("plan"), {
    ariaDisabled: String(isWorking),
    textContent: state.decisions.length ? "Plan the rest" : "Find proposals",
  });
  byId("take-all").hidden = !open.length;
  const first =
    "Syncbus looks for the changes that save riders most time and keep every rule. It keeps all that you have decided.";
  const found = state.proposals.length
    ? `${number(open.length)} of ${number(state.proposals.length)} wait for your answer.`
    : `Nothing more to propose: ${state.planned?.reason}.`;
  fill(
    "plan-words",
    state.planned ? [found, state.planned.is_stale && " The settings have changed since they were found."] : first,
  );
}

const PAPERS = {
  "gtfs.zip": "The feed, checked against every rule and by a validator",
  "report.html": "This page with the full figures, to read and pass on",
  "board.html": "One page for a board",
  "notice.html": "A notice for riders",
  "timepoints.html": "The timepoints, for drivers",
  "runtimes.csv": "The new running times, band by band",
  "hold_sheet.html": "The holds, for drivers and dispatch",
  "edits.csv": "The edits, for a scheduling system",
  "changes.xlsx": "Each trip that moves, as a workbook",
  "revised-duties.zip": "The drivers' duties with the new times",
};

views["hand-on"] = () => {
  const { results, effect } = state;
  const link = (name) =>
    element(
      "a",
      {
        key: name,
        href: `results/${encodeURIComponent(name)}`,
        ...(name.endsWith(".html") ? { target: "_blank" } : { download: name }),
      },
      name,
    );
  const main = Object.keys(PAPERS).filter((name) => results?.files.includes(name));
  byId("write").ariaDisabled = String(Boolean(state.work?.running || effect.breach_count));
  fill(
    "write-note",
    effect.breach_count
      ? span("worse", `First mend the ${counted(effect.breach_count, "broken rule")}.`)
      : results && "These are for exactly what is on screen.",
  );
  fill(
    "results",
    results && [
      table("Results", [textColumn("File", link), textColumn("What it is", (name) => PAPERS[name])], main),
      paragraph(
        "others",
        "Also: ",
        results.files.filter((name) => !main.includes(name)).map((name) => [link(name), " "]),
      ),
    ],
  );
};

function startSetup() {
  byId("limits").onchange = ({ target }) => {
    const value = { checkbox: target.checked, number: target.value === "" ? null : target.valueAsNumber }[target.type];
    if (target.name) setSettings([target.name.split("."), value === undefined ? target.value : value]);
  };
  byId("limits").onsubmit = (event) => event.preventDefault();
  byId("plan").onclick = () => ask("plan");
  byId("take-all").onclick = () => ask("take-all");
  byId("write").onclick = () => ask("hand-on");
}
