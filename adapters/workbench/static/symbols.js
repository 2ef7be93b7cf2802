// The map's colours, marks and legend. States differ in shape, so no colour has to be told apart.
import { element, state } from "./common.js";

const ICON_PX = 56; // drawn at twice the size
const VIRIDIS = [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]];
const NO_SERVICE = [130, 138, 146];
const TITLES = { rate: "Rate (Mbit/s)", peb: "Position error (m)" };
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

const sector = (color) => canvasWith((pen) => {
  pen.moveTo(0, 0);
  pen.arc(0, 0, ICON_PX / 2 - 1, -Math.PI / 2 - 0.42, -Math.PI / 2 + 0.42);
  pen.closePath();
  Object.assign(pen, { fillStyle: color, strokeStyle: "white", lineWidth: 1.5 }).fill();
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
    "nr sector": sector("#1c2530d0"),
    "lte sector": sector("#767f88a0"),
    "new roof": mark({ symbol: "square", size: 12, color: "#cc79a7" }),
  };
}

function viridis(share) {
  const at = share * (VIRIDIS.length - 1);
  const low = Math.min(Math.floor(at), VIRIDIS.length - 2);
  return VIRIDIS[low].map((value, i) => Math.round(value + (at - low) * (VIRIDIS[low + 1][i] - value)));
}

const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/** A colour for each value of a pixel: 0 is nowhere, 1 is no service, and the shades follow. */
export function palette(layer) {
  const shades = layer === "tier"
    ? TIER_COLOURS.slice(1).map(channels)
    : Array.from({ length: 254 }, (_, i) => viridis(layer === "peb" ? 1 - i / 253 : i / 253));
  const bytes = Uint8Array.from([[0, 0, 0, 0], ...[NO_SERVICE, ...shades].map((rgb) => [...rgb, 255])].flat());
  return new Uint32Array(bytes.buffer);
}

function swatch(colour, text) {
  const box = element("i");
  box.style.background = colour;
  return element("span", {}, box, text);
}

function surfaceKey() {
  const none = swatch(`rgb(${NO_SERVICE})`, state.layer === "peb" ? "no fix" : "no service");
  if (state.layer === "tier") {
    return element("div", { className: "keys" }, [2, 1].map((i) => swatch(TIER_COLOURS[i], TIERS[i])), none);
  }
  const [low, high] = state.panel.scales[state.layer];
  const ramp = element("div", { className: "ramp" });
  ramp.style.background = `linear-gradient(to ${state.layer === "peb" ? "left" : "right"}, ${VIRIDIS.map((c) => `rgb(${c})`)})`;
  const ticks = [low, (low + high) / 2, high].map((lg) => element("span", {}, String(+(10 ** lg).toPrecision(2))));
  const title = element("div", { className: "keys" }, element("b", {}, TITLES[state.layer]), none);
  return [title, ramp, element("div", { className: "ticks" }, ticks)];
}

export function legend(names) {
  if (state.panel.study) return "Each circle is a site. The larger it is, the more of the futures build it. It fills on its median day of order.";
  const drawn = icons();
  const keys = element("div", { className: "keys" }, names.map((name) => element("span", {}, drawn[name], name)));
  return [state.layer !== "none" && surfaceKey(), keys];
}
