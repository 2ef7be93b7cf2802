// The report's map: a picture of the coverage, the cells' wedges and the sites, on the slider's day.
"use strict";

const mapData = JSON.parse(document.getElementById("map-data").textContent);
const { dates, grid, pictures, chart, trenches } = mapData;
const [map, slider, dateLabel, layerChoice, carrierChoice, playButton, thinning] =
  ["map", "day", "date", "layer", "carrier", "play", "thinning"].map((id) => document.getElementById(id));

const [MOST_MARKERS, MOST_WITH_WEDGES, OFF_AIR, SHADES] = [3000, 700, 255, 255];
const narrow = map.clientWidth < 600;
let [sites, loads, cellCount, chosen] = [[], null, 0, null];

function loadOf(site, frame, sector) {
  const perCent = loads[frame * cellCount + site.firstCell + sector];
  return perCent === OFF_AIR ? undefined : perCent / 100;
}

/** All frames of the chosen figure and carrier. Each is stored as its step from the one before. */
async function picture() {
  const found = (carrier) => pictures.find((own) => own.figure === layerChoice.value && own.carrier === carrier);
  carrierChoice.disabled = pictures.every((own) => own.figure !== layerChoice.value || own.carrier === null);
  if (carrierChoice.disabled) carrierChoice.value = "";
  const own = found(carrierChoice.value || null);
  own.frames ??= unpack(own.steps).then((shades) => {
    for (let at = grid.columns * grid.rows; at < shades.length; at++) shades[at] += shades[at - grid.columns * grid.rows];
    return shades;
  });
  return { scale: own.scale, shades: await own.frames };
}

/** What each shade stands for. */
function labelsOf({ kind, low, high, ticks, none, title }) {
  const unit = title.match(/\((\S+)\)/)?.[1] ?? "";
  return Array.from({ length: SHADES + 1 }, (_, shade) => {
    if (shade === 0 || kind === "classes") return shade ? (ticks[shade - 1]?.[1] ?? "") : none;
    const place = (shade - 1) / (SHADES - 1);
    const value = (kind === "log" ? low * (high / low) ** place : low + place * (high - low)) * (unit === "%" ? 100 : 1);
    const bound = shade === 1 ? "up to " : shade === SHADES ? "at least " : "";
    return `${bound}${Number(value.toPrecision(2))} ${unit}`;
  });
}

function colouring({ kind, colours, ticks, title }) {
  const [orientation, side] = narrow ? ["h", "top"] : ["v", "right"];
  const isClasses = kind === "classes";
  const colorbar = {
    title: { text: inert(title), side }, orientation, thickness: 12, outlinewidth: 0,
    tickvals: ticks.map(([place]) => 1 + place * (isClasses ? 1 : SHADES - 1)), ticktext: ticks.map(([, label]) => label),
  };
  const n = colours.length;
  if (!isClasses) return { zmin: 1, zmax: SHADES, colorscale: colours.map((colour, i) => [i / (n - 1), colour]), colorbar };
  const colorscale = colours.flatMap((colour, i) => [[i / n, colour], [(i + 1) / n, colour]]);
  return { zmin: 0.5, zmax: n + 0.5, colorscale, colorbar, showscale: ticks.length > 0 };
}

function ground({ scale, shades }, frame) {
  const { columns, rows, pixel_m, west_m, north_m } = grid;
  const labels = labelsOf(scale);
  const each = (valueOf) => Array.from({ length: rows }, (_, up) => {
    const first = (frame * rows + rows - 1 - up) * columns;
    return Array.from(shades.subarray(first, first + columns), valueOf);
  });
  return {
    type: "heatmap", x0: (west_m + pixel_m / 2) / 1000, y0: (north_m - (rows - 0.5) * pixel_m) / 1000, dx: pixel_m / 1000, dy: pixel_m / 1000,
    z: each((shade) => shade || null), text: each((shade) => labels[shade]), hoverinfo: "text",
    zsmooth: "fast", // one image pixel for each of ours, which the browser scales
    opacity: 0.9, ...colouring(scale),
  };
}

function fibre(date) {
  const dug = trenches.filter((trench) => trench.date <= date && !(trench.until && trench.until <= date));
  const [x, y] = ["x", "y"].map((axis) => dug.flatMap((trench) => trench[axis]));
  return { name: "fibre", x, y, mode: "lines", line: { color: INK, width: 1.5 }, hoverinfo: "skip" };
}

function sitesInView() {
  const within = (value, axis) => !axis || axis.autorange || (axis.range[0] <= value && value <= axis.range[1]);
  return sites.filter(({ x, y }) => within(x, map.layout?.xaxis) && within(y, map.layout?.yaxis));
}

function wedges(shown, frame) {
  const range = map.layout?.xaxis.range ?? [0, (grid.columns * grid.pixel_m) / 1000];
  const radius = ((range[1] - range[0]) / map.clientWidth) * Math.min(narrow ? 20 : 28, (0.2 * map.clientWidth) / Math.sqrt(shown.length));
  const traces = LOADS.map(({ name, color }) =>
    ({ name: `load ${name}`, x: [], y: [], mode: "lines", fill: "toself", fillcolor: color, line: { color: INK, width: 0.5 }, hoverinfo: "skip" }));
  for (const site of shown.length <= MOST_WITH_WEDGES ? shown : []) {
    for (const [azimuth, load] of wedgesOf(site.sectors, (i) => loadOf(site, frame, i), carrierChoice.value)) {
      const rim = azimuth === null ? [0, 1, 2, 3, 4, 5, 6, 7, 8].map((i) => [45 * i, radius / 2]) : [[0, 0], ...[-1, 0, 1].map((i) => [azimuth + i * WEDGE_DEG, radius]), [0, 0]];
      traces[load].x.push(...rim.map(([deg, out]) => site.x + out * Math.sin((deg * Math.PI) / 180)), null);
      traces[load].y.push(...rim.map(([deg, out]) => site.y + out * Math.cos((deg * Math.PI) / 180)), null);
    }
  }
  return traces;
}

/** Those in view, or an even choice of them, so that a country redraws as fast as a town. */
function markers(inView, date) {
  const step = Math.ceil(inView.length / MOST_MARKERS) || 1;
  const lacksWedges = cellCount > 0 && inView.length > MOST_WITH_WEDGES;
  thinning.textContent = step > 1 ? `One site in ${step} is shown. Zoom in to see all.` : lacksWedges ? "Zoom in to see the cells." : "";
  const shown = inView.filter((_, i) => i % step === 0);
  const factor = step > 1 ? 0.35 : narrow || shown.length > 400 ? 0.55 : 1; // lets the coverage show
  return Object.entries(SITE_STYLES).map(([state, { symbol, size, color, outline = INK }]) => {
    const members = shown.filter((site) => stateOn(site.states, date) === state);
    const [x, y, customdata] = ["x", "y", "number"].map((key) => members.map((site) => site[key]));
    const marker = { symbol, color, size: size * factor, line: { color: outline, width: factor < 1 ? 0.6 : 1 } };
    return { name: state, x, y, customdata, text: members.map((site) => inert(site.id)), marker, mode: "markers", hoverinfo: "text" };
  });
}

async function traces() {
  const [shown, frame, inView] = [await picture(), slider.valueAsNumber, sitesInView()];
  return [ground(shown, frame), ...chart.data, fibre(dates[frame]), ...wedges(inView, frame), ...markers(inView, dates[frame])];
}

function showChosen() {
  const lines = loadLines(chosen, dates, (frame, i) => loadOf(chosen, frame, i), mapData.line_colours);
  showSite(chosen, dates[slider.valueAsNumber], mapData.load_chart, lines);
}

// At most one redraw for each frame of the screen, however fast the slider moves.
let redrawDue = false;
function redraw() {
  if (redrawDue) return;
  redrawDue = true;
  requestAnimationFrame(async () => {
    redrawDue = false;
    await Plotly.react(map, await traces(), map.layout);
    dateLabel.textContent = dates[slider.valueAsNumber];
    if (chosen) showChosen();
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

async function start() {
  sites = JSON.parse(new TextDecoder().decode(await unpack(mapData.sites)));
  loads = await unpack(mapData.loads);
  for (const [number, site] of sites.entries()) {
    Object.assign(site, { number, firstCell: cellCount });
    cellCount += site.sectors.length;
  }
  slider.max = String(dates.length - 1);
  slider.value = slider.max;
  dateLabel.textContent = dates.at(-1);
  await draw(map, { data: await traces(), layout: { ...chart.layout, uirevision: "kept", plot_bgcolor: "#eef1f3" } });
  slider.addEventListener("input", () => [pause(), redraw()]);
  carrierChoice.addEventListener("change", redraw);
  layerChoice.addEventListener("change", redraw);
  playButton.addEventListener("click", () => (timer ? pause() : play()));
  const followsTheView = cellCount > 0 || sites.length > MOST_MARKERS;
  map.on("plotly_relayout", (change) => followsTheView && !change.shapes && redraw());
  map.on("plotly_click", ({ points: [{ customdata }] }) => {
    chosen = sites[customdata] ?? chosen;
    if (chosen) showChosen();
  });
  if (followsTheView) redraw();
}
start();
