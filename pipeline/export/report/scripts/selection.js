// The trips that are selected on a served page, and the ways to move them: by dragging, by keys, or by typed minutes.

/** Trips go by their numbers, so that all departures of a window of `frequencies.txt` are selected together. */
const selected = new Set();
const isSelected = (journey) => selected.has(journey.trip);

function select(journeys, { adding = false, isOn = true } = {}) {
  if (!adding) selected.clear();
  for (const { trip } of journeys) isOn ? selected.add(trip) : selected.delete(trip);
  return show();
}

function showSelection() {
  if (!served) return;
  const journeys = after.journeys.filter(isSelected);
  const own = [...new Set(journeys.map((journey) => journey.line.route))];
  const starts = journeys.map((journey) => journey.start).sort((a, b) => a - b);
  const hours = [...new Set([starts[0], starts.at(-1)].map(clock))].join(" to ");
  const shifts = [...new Set(journeys.map((journey) => journey.shift))];
  const moved =
    shifts.length > 1 ? "moved by different minutes" : shifts[0] ? `now ${signed(shifts[0])} min` : "at today's times";
  const words = [
    strong(counted(selected.size, "trip")),
    " of ",
    own.slice(0, 3).map(routeBadge),
    own.length > 3 && "…",
    small(`${hours}, ${moved}`),
  ];
  fill("selection-words", selected.size ? words : span("quiet", "Select trips to move them."));
  byId("move-controls").disabled = !selected.size;
}

const moveSelected = (minutes) => selected.size && minutes && ask("move", { trips: [...selected], minutes });

/** Marks with a `data-journey` are selected by a click and moved by a drag. `minute` gives a minute's pixels. */
function makeDraggable(frame, minute, onBrush) {
  frame.onpointerdown = (down) => {
    const journey = after.journeys[down.target.closest("[data-journey]")?.dataset.journey];
    if (!served || down.button || !(journey || (onBrush && down.target.closest("svg")))) return;
    const adding = down.shiftKey || down.ctrlKey || down.metaKey;
    const moving = journey && new Set(isSelected(journey) || adding ? [...selected, journey.trip] : [journey.trip]);
    const marks = [...frame.querySelectorAll("[data-journey]")].filter((mark) =>
      moving?.has(after.journeys[mark.dataset.journey].trip),
    );
    const brush = div("brush");
    let minutes = 0;
    frame.setPointerCapture(down.pointerId);
    frame.onpointermove = (event) => {
      event.stopPropagation();
      minutes = Math.abs(event.clientX - down.clientX) < 3 ? 0 : Math.round((event.clientX - down.clientX) / minute());
      for (const mark of marks) mark.style.translate = `${minutes * minute()}px`;
      if (journey) return showTipAt(minutes ? `${signed(minutes)} min` : "", event);
      const left = Math.min(event.clientX, down.clientX) - frame.getBoundingClientRect().left;
      frame.append(
        Object.assign(brush, { style: `left: ${left}px; width: ${Math.abs(event.clientX - down.clientX)}px` }),
      );
    };
    frame.onpointerup = frame.onpointercancel = (event) => {
      frame.onpointermove = frame.onpointerup = frame.onpointercancel = null;
      brush.remove();
      showTipAt("");
      if (event.type === "pointercancel") return show();
      if (!journey) return select(minutes ? onBrush(down.clientX, event.clientX) : [], { adding });
      if (!minutes) return select([journey], { adding, isOn: !(adding && isSelected(journey)) });
      selected.clear();
      for (const trip of moving) selected.add(trip);
      moveSelected(minutes);
    };
  };
}

function startSelection() {
  byId("move-earlier").onclick = () => moveSelected(-1);
  byId("move-later").onclick = () => moveSelected(1);
  byId("move-form").onsubmit = (event) => (event.preventDefault(), moveSelected(byId("move-minutes").valueAsNumber));
  byId("put-back").onclick = () => ask("put-back", { trips: [...selected] });
  byId("select-none").onclick = () => (select([]), byId("views").focus());
  addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
    if (!["hub", "route"].includes(place.view) || ctrlKey || metaKey || altKey || isTyping(target)) return;
    if (key === "Escape") select([]);
    moveSelected({ "+": 1, "=": 1, "-": -1 }[key]);
  });
}

const isTyping = (target) => target.matches("select, input:not([type=checkbox], [type=range], [type=file])");
