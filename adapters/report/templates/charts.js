// How the report and the workbench draw.
"use strict";

const INK = "#1c2530";
// A cell's wedge darkens with its load, which shows without any sense of colour too.
const LOADS = [
  { below: 0.3, name: "under 30 %", color: "#ffffff" },
  { below: 0.55, name: "30 to 55 %", color: "#fdd49e" },
  { below: 0.8, name: "55 to 80 %", color: "#fc8d59" },
  { below: 1, name: "80 to 100 %", color: "#d7301f" },
  { below: Infinity, name: "over 100 %", color: "#4d0000" },
];
const WEDGE_DEG = 25; // to each side of its azimuth
// By state, from the bottom of the map up.
const SITE_STYLES = {
  "not yet agreed": { symbol: "circle", size: 4, color: "#767f88", outline: "#767f88" },
  available: { symbol: "circle", size: 6, color: "white" },
  lapsed: { symbol: "x-thin", size: 7, color: INK },
  retired: { symbol: "square", size: 9, color: "#aab3bb" },
  "4G on air": { symbol: "triangle-up", size: 13, color: "white" },
  "5G on air": { symbol: "circle", size: 10, color: INK, outline: "white" },
  "on order": { symbol: "diamond", size: 10, color: "#56b4e9" },
};
const AXIS = { gridcolor: "#e8ecef", zerolinecolor: "#c9d0d6", automargin: true };
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    margin: { l: 56, r: 12, t: 22, b: 30 },
    xaxis: AXIS,
    yaxis: AXIS,
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" },
    hoverlabel: { bgcolor: "white", font: { color: INK }, align: "left", namelength: -1 },
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

/** A site's wedges as pairs of an azimuth and a class of LOADS. Of carriers that share one, the busiest counts. */
function wedgesOf(sectors, loadOf, onlyCarrier) {
  const most = new Map();
  for (const [i, [carrier, , azimuth]] of sectors.entries()) {
    const load = onlyCarrier && carrier !== onlyCarrier ? undefined : loadOf(i);
    if (load !== undefined) most.set(azimuth, Math.max(load, most.get(azimuth) ?? 0));
  }
  return [...most].map(([azimuth, load]) => [azimuth, LOADS.findIndex(({ below }) => load < below)]);
}

/** Text only ever enters a page as text nodes. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return made;
}

/** The largest of 1, 2 or 5 times a power of ten that is at most `value`. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * (1 + 1e-9));
}

/** A bar in the lower left corner, in the map's own units, redrawn whenever the view changes. */
function keepScaleBar(plot) {
  let drawnFor = "";
  const redraw = () => {
    const [west, east] = plot.layout.xaxis.range;
    const view = [west, east].map((km) => km.toFixed(4)).join();
    if (view === drawnFor) return;
    drawnFor = view;
    const km = roundDown((east - west) / 5);
    const x0 = west + (east - west) * 0.03;
    // Against the plot's frame, so that the bar has no say in the automatic range.
    const ends = [x0, x0 + km].map((x) => (x - west) / (east - west));
    const bar = { type: "line", xref: "paper", yref: "paper", x0: ends[0], x1: ends[1], y0: 0.03, y1: 0.03 };
    const text = km >= 1 ? `${km} km` : `${Math.round(km * 1000)} m`;
    Plotly.relayout(plot, { shapes: [{ ...bar, line: { color: INK, width: 3 }, label: { text, yanchor: "bottom" } }] });
  };
  plot.on("plotly_afterplot", redraw);
  redraw();
}

async function draw(plot, { data, layout }, config = {}) {
  await Plotly.newPlot(plot, data, { ...layout, template: TEMPLATE }, { ...CONFIG, ...config });
  if (layout.yaxis.scaleanchor) keepScaleBar(plot);
}
