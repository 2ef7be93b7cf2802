// The map's colours, marks and legend. States differ in shape, so no colour has to be told apart.
import { state } from "./common.js";

const ICON_PX = 56; // drawn at twice the size
const CORNERS = {
  "triangle-up": [[0, -1], [0.9, 0.65], [-0.9, 0.65]],
  diamond: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
  square: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  "x-thin": [[-1, -1], [1, 1], [0, 0], [1, -1], [-1, 1], [0, 0]],
};
export const RINGS = { added: "#009e73", dropped: "#d55e00" };

function canvasWith(paint) {
  const canvas = element("canvas", { width: ICON_PX, height: ICON_PX });
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.translate(ICON_PX / 2, ICON_PX / 2);
  paint(pen);
  return canvas;
}

const mark = ({ symbol, size, color, outline = INK }) => canvasWith((pen) => {
  if (CORNERS[symbol]) CORNERS[symbol].forEach(([x, y]) => pen.lineTo(x * size, y * size));
  else pen.arc(0, 0, size, 0, 2 * Math.PI);
  pen.closePath();
  Object.assign(pen, { fillStyle: color, strokeStyle: outline, lineWidth: 2.5 }).fill();
  pen.stroke();
});

const cell = (color, outline, isOmni) => canvasWith((pen) => {
  const half = (WEDGE_DEG * Math.PI) / 180;
  if (!isOmni) pen.moveTo(0, 0);
  pen.arc(0, 0, isOmni ? ICON_PX / 3.5 : ICON_PX / 2 - 1, -Math.PI / 2 - half, isOmni ? 2 * Math.PI : -Math.PI / 2 + half);
  pen.closePath();
  Object.assign(pen, { fillStyle: color, strokeStyle: outline, lineWidth: 1.5 }).fill();
  pen.stroke();
});

const ring = (kind) => canvasWith((pen) => {
  pen.arc(0, 0, 23, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: "white", lineWidth: 9 }).stroke();
  pen.setLineDash(kind === "dropped" ? [7, 5] : []);
  Object.assign(pen, { strokeStyle: RINGS[kind] ?? INK, lineWidth: 5 }).stroke();
});

/** By name, each as a canvas. */
export function icons() {
  return {
    ...Object.fromEntries(Object.entries(SITE_STYLES).map(([name, style]) => [name, mark(style)])),
    ...Object.fromEntries(["added", "dropped", "chosen"].map((kind) => [kind, ring(kind)])),
    ...Object.fromEntries(LOADS.flatMap(({ color }, i) => [[`wedge ${i}`, cell(color, INK)], [`disc ${i}`, cell(color, INK, true)]])),
    "nr wedge": cell("#1c2530d0", "white"),
    "lte wedge": cell("#767f88a0", "white"),
    "new site": mark({ symbol: "square", size: 12, color: "#cc79a7" }),
  };
}

const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

function blend(colours, share) {
  const at = share * (colours.length - 1);
  const low = Math.min(Math.floor(at), colours.length - 2);
  return colours[low].map((value, i) => Math.round(value + (at - low) * (colours[low + 1][i] - value)));
}

/** A colour for each value of a pixel: 0 has no figure, and the shades follow. */
export function palette({ kind, colours, none_colour }) {
  const stops = colours.map(channels);
  const shades = kind === "classes" ? stops : Array.from({ length: 255 }, (_, i) => blend(stops, i / 254));
  return new Uint32Array(Uint8Array.from([channels(none_colour), ...shades].flatMap((rgb) => [...rgb, 255])).buffer);
}

function swatch(colour, text) {
  const box = element("i");
  box.style.background = colour;
  return element("span", {}, box, text);
}

function surfaceKey({ title, kind, colours, ticks, none, none_colour }) {
  const keys = (...swatches) => element("div", { className: "keys" }, swatches, swatch(none_colour, none));
  if (kind === "classes") return [element("b", {}, title), keys(ticks.map(([i, label]) => swatch(colours[i], label)))];
  const ramp = element("div", { className: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${colours})`;
  const labels = ticks.map(([place, label]) => {
    const tick = element("span", {}, label);
    Object.assign(tick.style, { left: `${100 * place}%`, translate: `${-100 * place}%` });
    return tick;
  });
  return [element("b", {}, title), ramp, element("div", { className: "ticks" }, labels), keys()];
}

export function legend(scale, names, hasLoads) {
  if (state.panel.study) return "Each circle is a site. The larger it is, the more of the futures build it. It fills on its median day of order.";
  const drawn = icons();
  const loads = element("div", { className: "keys loads" }, LOADS.map(({ color, name }) => swatch(color, name.replace(" to ", "–").replace(" %", ""))));
  return [
    scale && surfaceKey(scale), hasLoads && [element("b", {}, "Cells' busy-hour load (%)"), loads],
    element("div", { className: "keys" }, names.map((name) => element("span", {}, drawn[name], name))),
  ];
}
