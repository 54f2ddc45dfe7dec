// The search's progress, and the operators that its agents learned to prefer.

function drawProgress(rounds) {
  const x = columnAxis(
    rounds.map((_, round) => number(round + 1)),
    "Round",
  );
  const best = rounds.map((gains) => Math.max(...gains));
  drawChart("progress", { x, y: numberAxis([0, ...rounds.flat()]) }, (at) => [
    strokes([best.map((gain, round) => at(round, gain))], COLOUR.better, 2),
    rounds.map((gains, round) =>
      gains.map((gain) => point(at(round, gain), { size: 5, colour: COLOUR.better, tip: inSeconds(gain / 60) })),
    ),
  ]);
  const columns = [
    textColumn("Round", ([round]) => round + 1),
    numberColumn("Saved a journey, seconds", ([round]) => inSeconds(best[round] / 60)),
  ];
  chartTable("progress", columns, [...rounds.entries()]);
}

function drawOperators(operators) {
  const rows = [...operators].sort((a, b) => a.diversifies - b.diversifies || b.weight - a.weight);
  const kindOf = (operator) => (operator.diversifies ? "Shakes up" : "Improves");
  const colourOf = (operator) => (operator.diversifies ? COLOUR.before : COLOUR.better);
  const axes = {
    x: shareAxis(rows.map((operator) => operator.weight)),
    y: rowAxis(rows.map((operator) => operator.name)),
    legend: [...grouped(rows, kindOf)].map(([words, [first]]) => ({ words, colour: colourOf(first) })),
  };
  drawChart("operators", axes, (at) =>
    rows.map((operator, row) =>
      bar(at, row, operator.weight, { lying: true, colour: colourOf(operator), tip: percent(operator.weight) }),
    ),
  );
  const columns = [
    textColumn("Operator", (operator) => [operator.name, small(kindOf(operator))]),
    numberColumn("Weight", (operator) => percent(operator.weight)),
    numberColumn("Uses", (operator) => number(operator.uses)),
    numberColumn("Paid", (operator) => number(operator.successes)),
  ];
  chartTable("operators", columns, rows);
}

function startSearch() {
  if (byId("progress")) drawProgress(data.search.minutes_saved_by_round.map((round) => round.map((gain) => 60 * gain)));
  if (byId("operators")) drawOperators(data.search.operators);
}
