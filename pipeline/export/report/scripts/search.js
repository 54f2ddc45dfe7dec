// The search's progress, and the operators that its agents learned to prefer.

function drawProgress(rounds) {
  const traces = rounds.map((gains, round) => ({
    x: gains.map((_, step) => round + 0.55 + (0.9 * step) / Math.max(gains.length - 1, 1)),
    y: gains,
    mode: "lines+markers",
    line: { color: COLOUR.better },
    marker: { size: 4 },
    hovertemplate: "%{y:.3f}<extra></extra>",
  }));
  drawChart("progress", traces, {
    xaxis: { dtick: 1, range: [0.5, rounds.length + 0.5], title: axisTitle("Round") },
    yaxis: { rangemode: "tozero" },
  });
  const columns = [
    textColumn("Round", ([round]) => round + 1),
    numberColumn("Found, a journey", ([, gains]) => number(gains.at(-1) ?? 0, 3)),
  ];
  chartTable("progress", columns, [...rounds.entries()]);
}

function drawOperators(operators) {
  const rows = [...operators].sort((a, b) => a.diversifies - b.diversifies || b.weight - a.weight);
  const kindOf = (operator) => (operator.diversifies ? "Shakes up" : "Improves");
  const traces = [...grouped(rows, kindOf)].map(([name, some]) => ({
    type: "bar",
    orientation: "h",
    name,
    x: some.map((operator) => operator.weight),
    y: some.map((operator) => operator.name),
    marker: { color: some[0].diversifies ? COLOUR.before : COLOUR.better },
    hovertemplate: "%{x:.0%}<extra></extra>",
  }));
  drawChart("operators", traces, {
    xaxis: { tickformat: ".0%", showgrid: true },
    yaxis: { autorange: "reversed", dtick: 1, showgrid: false },
    showlegend: true,
  });
  const columns = [
    textColumn("Operator", (operator) => [operator.name, small(kindOf(operator))]),
    numberColumn("Weight", (operator) => percent(operator.weight)),
    numberColumn("Uses", (operator) => number(operator.uses)),
    numberColumn("Paid", (operator) => number(operator.successes)),
  ];
  chartTable("operators", columns, rows);
}

function startSearch() {
  if (byId("progress")) drawProgress(data.search.objective_gain_by_round);
  if (byId("operators")) drawOperators(data.search.operators);
}
