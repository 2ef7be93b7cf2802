"use strict";

const { chart, sites, trenches, surface } = JSON.parse(document.getElementById("map-data").textContent);
const [map, slider, dateLabel, layerChoice, playButton] = ["map", "day", "date", "layer", "play"].map(
  (id) => document.getElementById(id),
);

const thinning = document.getElementById("thinning");
const MOST_MARKERS = 3000;
const narrow = map.clientWidth < 600;
const crowded = narrow || sites.length > 400;
const markerScale = sites.length > MOST_MARKERS ? 0.35 : crowded ? 0.65 : 1; // lets the surface show
const MARKERS = Object.fromEntries(
  Object.entries(SITE_STYLES).map(([state, { symbol, size, color, outline = INK }]) => [
    state,
    { symbol, color, size: size * markerScale, line: { color: outline, width: crowded ? 0.6 : 1 } },
  ]),
);

function unpack({ bytes, base64 }) {
  const raw = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[bytes](raw.buffer);
}

const pointCount = surface.ids.length;
const values = Object.fromEntries(["rate", "peb", "tier"].map((name) => [name, unpack(surface[name].values)]));
const pointAt = unpack(surface.pixels);
const lg = (steps) => steps / surface.steps_per_decade + surface.lowest_lg;

/** The picture's rows, with `valueOf(point)` in each pixel that shows a point. */
function picture(valueOf) {
  const byPoint = Array.from({ length: pointCount }, (_, point) => valueOf(point));
  return Array.from({ length: pointAt.length / surface.columns }, (_, row) =>
    Array.from(pointAt.subarray(row * surface.columns, (row + 1) * surface.columns), (point) => byPoint[point] ?? null),
  );
}

function logScale(title, [zmin, zmax], reversescale) {
  const marks = [];
  for (let power = Math.floor(zmin); power <= zmax; power++) {
    marks.push(...[1, 2, 5].map((step) => Number((step * 10 ** power).toPrecision(1))));
  }
  const ticks = { tickvals: marks.map(Math.log10), ticktext: marks.map(String) };
  return { zmin, zmax, colorscale: "Viridis", reversescale, colorbar: colourBar(title, ticks) };
}

function colourBar(text, ticks) {
  const [orientation, side] = narrow ? ["h", "top"] : ["v", "right"];
  return { title: { text, side }, orientation, thickness: 12, outlinewidth: 0, ...ticks };
}

const SCALES = {
  rate: logScale("Rate (Mbit/s)", surface.rate.lg_range, false),
  peb: logScale("Position error (m)", surface.peb.lg_range, true),
  tier: {
    zmin: -0.5,
    zmax: 2.5,
    colorscale: TIER_COLOURS.flatMap((colour, i) => [[i / 3, colour], [(i + 1) / 3, colour]]),
    colorbar: colourBar("Tier", { tickvals: [0, 1, 2], ticktext: TIERS }),
  },
};

function describePoint(frame, point) {
  const [rate, peb, tier] = ["rate", "peb", "tier"].map((name) => values[name][frame * pointCount + point]);
  const rounded = (steps) => (steps ? Number((10 ** lg(steps)).toPrecision(3)) : 0);
  const fix = rounded(peb) >= surface.no_fix_m ? "no fix" : `PEB ${rounded(peb)} m`;
  const id = surface.ids[point].replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `${id}<br>${TIERS[tier]}, ${rounded(rate)} Mbit/s, ${fix}`;
}

function ground(frame, layer) {
  const stored = (point) => values[layer][frame * pointCount + point];
  return {
    type: "heatmap",
    x0: surface.corner_km[0],
    y0: surface.corner_km[1],
    dx: surface.pixel_km,
    dy: surface.pixel_km,
    z: picture(layer === "tier" ? stored : (point) => lg(stored(point))),
    text: picture((point) => describePoint(frame, point)),
    hoverinfo: "text",
    hoverongaps: false,
    zsmooth: "fast", // one image pixel for each of ours, which the browser scales
    opacity: 0.85,
    ...SCALES[layer],
  };
}

function fibre(date) {
  const dug = trenches.filter((trench) => trench.date <= date && !(trench.until && trench.until <= date));
  const [x, y] = ["x", "y"].map((axis) => dug.flatMap((trench) => trench[axis]));
  return { name: "fibre", x, y, mode: "lines", line: { color: INK, width: 1.5 }, hoverinfo: "skip" };
}

/** The sites in view, or an even choice of them, so that a country redraws as fast as a town. */
function sitesToShow() {
  if (sites.length <= MOST_MARKERS) return sites;
  const within = (value, axis) => !axis || axis.autorange || (axis.range[0] <= value && value <= axis.range[1]);
  const inView = sites.filter(({ x, y }) => within(x, map.layout?.xaxis) && within(y, map.layout?.yaxis));
  const step = Math.ceil(inView.length / MOST_MARKERS);
  thinning.textContent = step > 1 ? `One site in ${step} is shown. Zoom in to see all.` : "";
  return inView.filter((_, i) => i % step === 0);
}

function stations(date) {
  const stateOf = (site) => site.states.findLast(([since]) => since <= date)[1];
  const shown = sitesToShow();
  return Object.entries(MARKERS).map(([state, marker]) => {
    const members = shown.filter((site) => stateOf(site) === state);
    const [x, y, text] = ["x", "y", "text"].map((key) => members.map((site) => site[key]));
    return { name: state, x, y, text, marker, mode: "markers", hoverinfo: "text" };
  });
}

function traces() {
  const frame = slider.valueAsNumber;
  const date = (dateLabel.textContent = surface.dates[frame]);
  return [ground(frame, layerChoice.value), ...chart.data, fibre(date), ...stations(date)];
}

// At most one redraw for each frame of the screen, however fast the slider moves.
let redrawDue = false;
function redraw() {
  if (redrawDue) return;
  redrawDue = true;
  requestAnimationFrame(() => {
    redrawDue = false;
    Plotly.react(map, traces(), map.layout);
  });
}

let timer = null;
function pause() {
  clearInterval(timer);
  timer = null;
  playButton.textContent = "Play";
}

function play() {
  const show = (frame) => {
    slider.value = frame;
    redraw();
    if (slider.value === slider.max) pause();
  };
  playButton.textContent = "Pause";
  timer = setInterval(() => show(slider.valueAsNumber + 1), 300);
  if (slider.value === slider.max) show(0);
}

slider.max = String(surface.dates.length - 1);
slider.value = slider.max;
slider.addEventListener("input", () => {
  pause();
  redraw();
});
layerChoice.addEventListener("change", redraw);
playButton.addEventListener("click", () => (timer ? pause() : play()));
draw(map, { data: traces(), layout: { ...chart.layout, uirevision: "kept" } }).then(() =>
  map.on("plotly_relayout", (change) => sites.length > MOST_MARKERS && !change.shapes && redraw()),
);
