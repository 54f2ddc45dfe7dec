// Talking to the workbench's server. Its answers hold the session's state, which `workbench/state.py` describes.

const POLL_MILLISECONDS = { idle: 1000, working: 250 };
const STOPPED = "The workbench has stopped. Everything is saved. Start it again with the same command to go on.";
let turns = Promise.resolve();

async function request(path, more) {
  const response = await fetch(path, more).catch(() => Promise.reject(new Error(STOPPED)));
  if (response.status === 403) throw new Error(STOPPED);
  const answer = await response.json().catch(() => ({ fault: "Syncbus itself failed. The terminal has the details." }));
  if (!response.ok) throw new Error(answer.fault);
  return answer;
}

const read = (path, values) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) });

function say(fault) {
  byId("fault").hidden = !fault;
  fill("fault-words", fault && named(sentence(fault)));
}

/** Takes in a newer state. A page that was drawn for another feed or other riders is loaded anew. */
async function adopt(answer) {
  if (answer.turn < state.turn) return;
  if (answer.stamp !== state.stamp) return (location.reload(), new Promise(() => {}));
  const isNew = answer.turn > state.turn;
  const [earlier, wasRunning] = [state, state.work?.running];
  state = isNew ? answer : { ...state, work: answer.work };
  if (wasRunning && !state.work.running && state.work.fault) say(state.work.fault);
  showWork();
  if (isNew || wasRunning !== state.work?.running) await onState(earlier);
}

const catchUp = async () => adopt(await request(`state?turn=${state.turn}`));
const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Changes go one after another, each on top of the state that the one before has left. */
function inTurn(send) {
  document.body.dataset.busy = Number(document.body.dataset.busy ?? 0) + 1;
  turns = turns.then(async () => {
    try {
      say("");
      const answer = await send();
      if (answer.work?.fault && answer.work.number !== state.work?.number) say(answer.work.fault);
      await adopt(answer);
      while (state.is_loading) await pause(POLL_MILLISECONDS.working).then(catchUp);
    } catch ({ message }) {
      say(message);
      await catchUp().catch(() => {});
      await onState(state);
    }
    if (!--document.body.dataset.busy) delete document.body.dataset.busy;
  });
  return turns;
}

const ask = (action, values = {}) => inTurn(() => read(action, { ...values, version: state.version }));

function upload(kind, file) {
  if (file.size > state.most_bytes[kind]) {
    const megabytes = (bytes) => `${number(bytes / 1e6)} MB`;
    return say(
      `${file.name} has ${megabytes(file.size)}, and the limit is ${megabytes(state.most_bytes[kind])}; split it by region or by period.`,
    );
  }
  return inTurn(() =>
    request(`files/${kind}?${new URLSearchParams({ name: file.name, version: state.version })}`, {
      method: "PUT",
      body: file,
    }),
  );
}

/** A file may be chosen, or dropped on the frame. */
function takeFiles(frame, kind) {
  frame.querySelector("input[type=file]").onchange = ({ target }) => (
    target.files[0] && upload(kind, target.files[0]),
    (target.value = "")
  );
  frame.ondragover = frame.ondragleave = ({ type }) => frame.classList.toggle("over", type === "dragover");
  frame.ondrop = ({ dataTransfer }) => (
    frame.classList.remove("over"),
    dataTransfer.files[0] && upload(kind, dataTransfer.files[0])
  );
  return frame;
}

function showWork() {
  const { running, cancelled, title, stage, share } = state.work ?? {};
  if (!running && byId("work").contains(document.activeElement)) byId("views").focus();
  byId("work").hidden = !running;
  if (!running) return;
  byId("work-words").textContent = cancelled ? "Stopping…" : [title, stage].filter(Boolean).join(": ");
  if (share === null) byId("work-share").removeAttribute("value");
  else byId("work-share").value = share;
}

async function startServer() {
  byId("cancel").onclick = () => read("cancel", {}).then(adopt, ({ message }) => say(message));
  byId("dismiss").onclick = () => (say(""), byId("views").focus());
  for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
  addEventListener("unhandledrejection", ({ reason }) => say(reason.message));
  showWork();
  say(state.work?.fault);
  for (;;) {
    await pause(POLL_MILLISECONDS[state.work?.running ? "working" : "idle"]);
    if (!document.hidden && !document.body.dataset.busy) await catchUp().catch(({ message }) => say(message));
  }
}
