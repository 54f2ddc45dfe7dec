// A route's two pictures: its trips by time and distance, and its blocks with their layovers.

const STOP_LABEL_PIXELS = 170;
const BLOCK_PIXELS = 26;

function tripLook(journey, isOwn) {
  const marks = [
    "trip",
    isOwn ? "own" : "other",
    shiftOf(journey) && "moved",
    served && isSelected(journey) && "selected",
  ];
  const [first, last] = [journey.pattern[0], journey.pattern.at(-1)].map((code) => isolated(stopOfCall(code).name));
  const tip = [
    `${isolated(journey.line.route.name)}: ${clock(journey.start)} ${first} to ${clock(endOf(journey))} ${last}`,
    journey.block !== null && `Block ${isolated(journey.block)}`,
    shiftOf(journey) && `${signed(shiftOf(journey))} min from today`,
  ];
  return {
    class: marks.filter(Boolean).join(" "),
    "data-journey": journey.index,
    "data-tip": tip.filter(Boolean).join("\n"),
  };
}

function fitted(words, pixels) {
  let letters = words.length;
  while (letters > 2 && textWidth(shortened(words, letters)) > pixels) letters--;
  return shortened(words, letters);
}

/** Marks stay out of the labels at the left. */
const clipped = (left, width, height, ...marks) =>
  svg("svg", { x: left, width: width - left, height, viewBox: `${left} 0 ${width - left} ${height}` }, marks);

function distanceChart(width, height) {
  const left = Math.min(STOP_LABEL_PIXELS, width / 3);
  const axis = (course.axis = timeScale(course.window, left, width));
  let metres = 0;
  const along = course.calls.map(
    ({ stop }, at) => (metres += at && Math.min(metresBetween(course.calls[at - 1].stop, stop), 20_000)),
  );
  const y = scale([0, metres || 1], 44, height - 18);
  const pointsOf = (journey) =>
    callsOf(journey)
      .filter((call) => onUsualWay(journey).has(call.position))
      .flatMap((call) =>
        [call.arrival, call.departure].map((time) => [axis.x(time), y(along[onUsualWay(journey).get(call.position)])]),
      );
  // A way back along other streets would be drawn where it never goes.
  const isAlong = (journey) => journey.line === course.line || 2 * onUsualWay(journey).size > journey.pattern.length;
  const seen = course.all.filter(
    ({ journey }) => isAlong(journey) && axis.sees(journey.start - 1800, endOf(journey) + 1800),
  );
  const today = seen.filter(({ old, now }) => old && (!now || shiftOf(now))).map(({ old }) => pointsOf(old));
  const drawn = new Map(
    seen
      .filter(({ now }) => now)
      .map(({ now }) => [now, pointsOf(now)])
      .filter(([, points]) => points.length),
  );
  const turns = [...drawn].map(([journey, points]) => [
    points.at(-1),
    drawn.get(course.layovers.get(journey)?.next)?.[0],
  ]);
  let [freeY, freeX] = [0, 0];
  const names = course.keys.map(({ stop, position }) => {
    const row = y(along[position]);
    const isLast = position === course.calls.length - 1;
    const hasRoom = isLast || (row >= freeY && row <= y(metres) - 13);
    if (hasRoom) freeY = row + 13;
    const name = label([left - 8, row], fitted(stop.name, left - 26), {
      anchor: "end",
      class: stop.zone.share > 0.02 ? "strong" : "",
    });
    return [
      strokes(
        [
          [
            [left, row],
            [width, row],
          ],
        ],
        COLOUR.rule,
      ),
      hasRoom && name,
    ];
  });
  const trips = [...drawn].map(([journey, points]) => {
    const hasRoom = journey.line === course.line && points[0][0] >= freeX;
    if (hasRoom) freeX = points[0][0] + 38;
    const grip = strokes([points], "transparent", 12);
    grip.classList.add("grip");
    const time = hasRoom && label([points[0][0], points[0][1] - 10], clock(journey.start), { class: "minute" });
    return svg("g", tripLook(journey, journey.line === course.line), grip, strokes([points], "currentColor"), time);
  });
  return [
    gridLines(axis, 24, height - 8),
    tickLabels(axis, 12),
    names,
    clipped(
      left,
      width,
      height,
      strokes(
        today.filter((points) => points.length),
        COLOUR.before,
        1,
        "3 3",
      ),
      strokes(
        turns.filter(([from, to]) => to && Math.abs(from[1] - to[1]) < 6),
        COLOUR.before,
        3,
      ),
      trips,
    ),
  ];
}

function blockChart(width, height) {
  const left = Math.min(STOP_LABEL_PIXELS, width / 3);
  const axis = (course.axis = timeScale(course.window, left, width));
  const rows = blocksInView().map(([block, journeys], row) => {
    const y = 38 + BLOCK_PIXELS * row;
    const bars = journeys
      .filter((journey) => axis.sees(journey.start, course.layovers.get(journey)?.next.start ?? endOf(journey)))
      .map((journey) => {
        const [from, to] = [axis.x(journey.start), axis.x(endOf(journey))];
        const [layover, old] = [course.layovers.get(journey), course.oldLayovers.get(twinOf(journey))];
        const words = [`${journey.line.route.name} · ${clock(journey.start)}`, journey.line.route.name].find(
          (each) => textWidth(each) + 8 < to - from,
        );
        const look =
          layover &&
          (layover.minutes < 0 ? "minute worse strong" : layover.minutes !== old?.minutes ? "minute strong" : "minute");
        const isRoomy = layover && (layover.minutes * axis.minute >= 8 || layover.minutes < 0);
        return [
          svg(
            "g",
            tripLook(journey, journey.line.route === course.line.route),
            box([from, y - 9], [to, y + 9], { rx: 3 }),
            words && label([from + 5, y], words, { anchor: "start" }),
          ),
          isRoomy &&
            label([to + (layover.minutes * axis.minute) / 2, y], number(layover.minutes), { class: `${look} name` }),
        ];
      });
    const layer = (at) => bars.map((each) => each[at]);
    return [
      label([left - 8, y], fitted(`Block ${block}`, left - 14), { anchor: "end" }),
      clipped(left, width, height, layer(0), layer(1)),
    ];
  });
  return [gridLines(axis, 24, height), tickLabels(axis, 12), rows];
}

const blocksInView = () =>
  [...course.blocks].filter(
    ([, journeys]) => journeys[0].start < course.window.end && endOf(journeys.at(-1)) > course.window.start,
  );

function drawRoute() {
  const isBlocks = place.picture === "blocks" && course.blocks.size > 0;
  byId("show-chart").ariaPressed = String(!isBlocks);
  Object.assign(byId("show-blocks"), {
    ariaPressed: String(isBlocks),
    disabled: !course.blocks.size,
    title: course.blocks.size ? "Numbers are minutes of layover" : "The feed has no blocks",
  });
  byId("route-picture").classList.toggle("blocks", isBlocks);
  byId("route-chart").style.height = isBlocks ? `${30 + BLOCK_PIXELS * blocksInView().length}px` : "";
  drawPicture("route-chart", isBlocks ? blockChart : distanceChart);
}

/** The line's trips that leave between two places on the screen. Among blocks, those of the route. */
function brushedTrips(...ends) {
  const [from, to] = ends.map((end) => end - byId("route-chart").getBoundingClientRect().left).sort((a, b) => a - b);
  const isMeant = ({ line, start }) =>
    (line === course.line || place.picture === "blocks") && from <= course.axis.x(start) && course.axis.x(start) <= to;
  requestAnimationFrame(revealSelected);
  return course.all.map((trip) => trip.journey).filter(isMeant);
}
