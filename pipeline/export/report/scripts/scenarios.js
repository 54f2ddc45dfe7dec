// The curve of gain against edits.

const data = JSON.parse(byId("data").textContent);
const savings = savingsOf(data.journeys_a_year);
const scenarios = data.rows
  .map((row) => ({ ...row, x: row.edits, y: savings.scaled(row.minutes_saved_a_journey ?? 0) }))
  .sort((a, b) => a.x - b.x || b.y - a.y);

const frontier = [{ x: 0, y: 0 }];
for (const scenario of scenarios) if (scenario.y > frontier.at(-1).y) frontier.push(scenario);

const intervalOf = (scenario) =>
  [scenario.minutes_saved_least ?? 0, scenario.minutes_saved_most ?? 0].map(savings.scaled);
const edits = scenarios.map(({ x }) => x);

/** Each name stands on the side of its point that has more room, and moves down where another is in its way. */
function scenarioNames(at) {
  const placed = [];
  for (const { x, y, scenario } of [...scenarios].sort((a, b) => b.y - a.y)) {
    const words = shortened(scenario, 24);
    const [across, up] = at(x, y);
    const left = x > edits.at(-1) / 2 ? across - 9 - textWidth(words) : across + 9;
    const name = { words, left, right: left + textWidth(words), up: up - 10 };
    const meets = (other) => other.left < name.right && name.left < other.right && Math.abs(other.up - name.up) < 14;
    while (placed.some(meets)) name.up += 7;
    placed.push(name);
  }
  return placed.map(({ words, left, up }) => label([left, up], words, { anchor: "start", class: "name" }));
}

const axes = {
  x: numberAxis(edits, { title: "Edits", leastStep: 1, grid: false }),
  y: numberAxis(scenarios.flatMap(intervalOf), { title: `Saved, in ${savings.unit}` }),
};
drawChart("curve", axes, (at) => [
  strokes([frontier.map(({ x, y }) => at(x, y))], "#9cc7e6", 2),
  strokes(
    scenarios.map((scenario) => intervalOf(scenario).map((end) => at(scenario.x, end))),
    COLOUR.before,
    1.5,
  ),
  scenarioNames(at),
  scenarios.map(({ x, y, scenario, minutes_saved_a_journey: saved }) =>
    point(at(x, y), {
      colour: COLOUR.better,
      tip: `${scenario}\n${savings.amount(saved ?? 0)} for ${counted(x, "edit")}`,
    }),
  ),
]);
document.body.dataset.ready = "";
