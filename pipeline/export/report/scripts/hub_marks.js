// The marks on a hub's time axis: one for each bus, and one for each change.

function visitMark({ journey, offset, stop, arrival, departure }, { x, minute }, others) {
  const [from, to] = [x(arrival ?? departure), x(departure ?? arrival)];
  const shift = shiftOf(journey);
  const times = [
    arrival !== undefined && `in ${clock(arrival)}`,
    departure !== undefined && `out ${clock(departure)}`,
  ].filter(Boolean);
  const notes = [
    shift && `${signed(shift)} min from today`,
    offset && `A trip of the service day ${offset > 0 ? "after" : "before"}`,
  ];
  const tip = [
    `${isolated(journey.line.route.name)} for ${isolated(journey.towards)}`,
    `${isolated(stop.name)}: ${times.join(", ")}`,
    ...notes,
  ];
  const place = shift < 0 ? from - 16 : to + 16;
  const hasRoom =
    minute >= 2.5 &&
    others.every((other) => place + 11 < x(other.arrival ?? other.until) || place - 11 > x(other.until));
  const shape = arrival === undefined ? "▶" : departure === undefined ? "■" : "●";
  const look = ["visit", shift && "moved", served && isSelected(journey) && "selected"].filter(Boolean).join(" ");
  return [
    shift !== 0 && [
      strokes(
        [
          [
            [from - shift * minute, 11],
            [from, 11],
          ],
        ],
        COLOUR.before,
        1,
        "2 2",
      ),
      point([from - shift * minute, 11], { shape: "○", size: 7, colour: COLOUR.before }),
    ],
    svg(
      "g",
      { class: look, "data-journey": journey.index, "data-tip": tip.filter(Boolean).join("\n") },
      box([from - 8, 2], [to + 8, 20], { class: "grip", rx: 5 }),
      to > from + 1 && box([from, 8], [to, 14], { class: "dwell", rx: 3 }),
      point([to, 11], { shape, size: 9 }),
      hasRoom &&
        label([shift < 0 ? from - 10 : to + 10, 11], clock(departure ?? arrival).slice(-2), {
          anchor: shift < 0 ? "end" : "start",
          class: "minute",
        }),
    ),
  ];
}

/** A bar from each arrival to the bus that its riders catch. Where several wait for one bus, the bars end in turn. */
function changeMarks(changes, { x, sees }, y, isPale) {
  return changes.map((change, at) => {
    const { arrival, ready, departure, gone, outcome } = change;
    if (!sees(arrival, departure ?? ready)) return null;
    const next = x(changes[at + 1]?.arrival ?? Infinity) - 4;
    const [from, walked, to] = [x(arrival), Math.min(x(ready), next), Math.min(x(departure ?? ready), next)];
    const colour = OUTCOMES[outcome].colour;
    const words = outcome === "none" ? "none" : number(spareOf(change));
    const isRoomy = to + textWidth(words) + 4 < next;
    const tip = `${isPale ? "Today: in" : "In"} ${clock(arrival)}, ${Math.ceil((ready - arrival) / 60)} min to change\n${sentence(changeWords(change))}\n${wayWords(change)}`;
    return svg(
      "g",
      { class: `change ${outcome}${isPale ? " today" : ""}`, "data-tip": tip },
      box([from - 4, y - 7], [Math.max(to, from) + 4, y + 7], { class: "grip" }),
      strokes(
        [
          [
            [from, y],
            [Math.max(from, walked), y],
          ],
        ],
        colour,
        1.5,
      ),
      to > walked && box([walked, y - 6], [to, y + 6], { fill: colour, rx: 3, class: "wait" }),
      point([from, y], { shape: outcome === "tight" ? "◆" : "●", size: outcome === "tight" ? 9 : 7, colour }),
      outcome === "missed" && point([x(gone), y], { shape: "✕", size: 9, colour }),
      to - walked > textWidth(words) + 10
        ? label([to - (to < next ? 3 : 7), y], words, { anchor: "end", class: "minute inside" })
        : isRoomy && label([Math.max(to, from + 3) + 3, y], words, { anchor: "start", class: "minute inside" }),
    );
  });
}
