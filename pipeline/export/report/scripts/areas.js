// Gains and losses by home area.

const areaMinutes = (area) => (changed ? area.minutes_saved_a_journey : area.journey_minutes_before);
const NO_FIGURE = "white";
const CUT_OFF_SHARE = 0.05;
const CUT_OFF = { colour: COLOUR.ink, words: `${percent(CUT_OFF_SHARE)} or more of journeys lost` };
const isCutOff = (area) => area.lost_share >= CUT_OFF_SHARE;

/** The map's classes, lowest first: the value below which each ends, its colour and its words. */
function areaClasses(values) {
  const tint = (colour, share) => `color-mix(in srgb, ${colour} ${share}%, white)`;
  const sizes = Float64Array.from(values, Math.abs).sort();
  const quantile = (share) => sizes[Math.floor(share * sizes.length)] ?? 0;
  if (!changed) {
    const ends = [...new Set([0.25, 0.5, 0.75].map((share) => Math.round(quantile(share))))];
    return [...ends, Infinity].map((below, rank) => ({
      below,
      colour: tint(COLOUR.ink, 15 + 22 * rank),
      words: below === Infinity ? `${ends.at(-1)} or more` : `under ${below}`,
    }));
  }
  const large = [0.5, 1, 2, 5].find((step) => step >= quantile(0.75)) ?? 10;
  const small = large / 5;
  return [
    { below: -large, colour: COLOUR.worse, words: `loses over ${60 * large}` },
    { below: -small, colour: tint(COLOUR.worse, 45), words: `loses ${number(60 * small)} to ${60 * large}` },
    { below: small, colour: tint(COLOUR.quiet, 25), words: "little change" },
    { below: large, colour: tint(COLOUR.better, 45), words: `saves ${number(60 * small)} to ${60 * large}` },
    { below: Infinity, colour: COLOUR.better, words: `saves over ${60 * large}` },
  ];
}

function areaWords(area) {
  const lost = area.lost_share ? [`${smallPercent(area.lost_share)} of journeys lost`] : [];
  if (areaMinutes(area) === null) return lost[0] ?? "too few riders";
  if (!changed) return `${number(areaMinutes(area))} min a journey`;
  return [...lost, `${inSeconds(areaMinutes(area))} ± ${inSeconds(area.margin_minutes)} seconds saved`].join("; ");
}

function drawAreas(areas, classes, width, height) {
  const points = areas.flatMap((area) => area.rings.flat());
  const [across, down] = [0, 1].map((axis) => points.reduce((most, each) => Math.max(most, each[axis]), 1));
  const scale = Math.min((width - 30) / across, (height - 30) / down);
  const at = ([x, y]) => [(x - across / 2) * scale + width / 2, (y - down / 2) * scale + height / 2];
  const size = Math.min(Math.max(0.8 * scale * Math.sqrt((across * down) / areas.length), 4), 16);
  const stops = svg("path", { class: "stops", d: data.area_stops.map((stop) => `M${at(stop)}h0`).join("") });
  const shapes = areas.map((area) => {
    const minutes = areaMinutes(area);
    const byMinutes = minutes === null ? NO_FIGURE : classes.find((each) => minutes < each.below).colour;
    const colour = isCutOff(area) ? CUT_OFF.colour : byMinutes;
    const tip = `${isolated(area.name)}: ${areaWords(area)}`;
    if (area.rings[0].length === 1) return point(at(area.rings[0][0]), { size, tip, style: `fill: ${colour}` });
    const d = area.rings.map((ring) => `M${ring.map(at).join("L")}Z`).join("");
    return svg("path", { d, style: `fill: ${colour}`, "data-tip": tip });
  });
  return [shapes, stops];
}

function startAreas() {
  if (!data.areas) return;
  const areas = rowsOf(data.areas);
  const known = areas.filter((area) => areaMinutes(area) !== null);
  const classes = areaClasses(known.map(areaMinutes));
  drawPicture("area-map", (width, height) => drawAreas(areas, classes, width, height));
  const swatch = ({ colour, words }) =>
    span("", element("span", { className: "swatch", style: `background: ${colour}` }), words);
  const cutOff = areas
    .filter(isCutOff)
    .sort((a, b) => b.lost_share * b.journeys_share - a.lost_share * a.journeys_share);
  fill(
    "area-legend",
    [...(cutOff.length ? [CUT_OFF] : []), ...classes, { colour: NO_FIGURE, words: "too few riders" }].map(swatch),
  );

  const burden = (area) => (changed ? -areaMinutes(area) * area.journeys_share : areaMinutes(area));
  const listed = known.filter((area) => !changed || areaMinutes(area) < -area.margin_minutes);
  const columns = [
    textColumn("Area", (area) => named(area.name)),
    numberColumn("People", (area) => number(area.people)),
    numberColumn("Its riders", areaWords),
  ];
  const worst = [...new Set([...cutOff, ...listed.sort((a, b) => burden(b) - burden(a))])];
  fill("area-list", worst.length ? table("Areas", columns, worst, { most: 6 }) : "No area loses by more than chance.");
}
