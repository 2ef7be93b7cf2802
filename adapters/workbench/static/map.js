// The map: it asks the server for what is in view, and shows it as it stands on the day.
import { aboutRun, button, byId, element, emit, fill, get, getJson, on, oneAtATime, state, today } from "./common.js";
import { icons, legend, palette } from "./symbols.js";

const SHAPES = ["buildings", "streets", "borders", "fibre"];
const MOST_WITH_SECTORS = 700;
const collection = (features) => ({ type: "FeatureCollection", features });
const feature = (type, coordinates, properties = {}) => ({ type: "Feature", geometry: { type, coordinates }, properties });
const symbols = (source, layout = {}) => ({
  type: "symbol", source,
  layout: { "icon-image": ["get", "icon"], "icon-allow-overlap": true, "icon-ignore-placement": true, ...layout },
});
const line = (source, color, width, more = {}) => ({ type: "line", source, paint: { "line-color": color, "line-width": width, ...more } });
const LAYERS = {
  ground: { type: "background", paint: { "background-color": "#eef1f3" } },
  streets: line("streets", "#ffffffb0", ["interpolate", ["linear"], ["zoom"], 11, 0.5, 17, 4]),
  buildings: { type: "fill", source: "buildings", paint: { "fill-color": "#1c253030", "fill-outline-color": "#1c253070" } },
  borders: line("borders", INK, 1.3, { "line-dasharray": [4, 2] }),
  fibre: line("fibre", "#cc79a7", 2.5),
  links: line("links", ["case", ["get", "serves"], "#d55e00", INK], ["case", ["get", "serves"], 4, 1.2]),
  sectors: symbols("sectors", { "icon-rotate": ["get", "azimuth"], "icon-size": ["*", 1.35, ["get", "size"]] }),
  sites: symbols("sites", { "icon-size": ["get", "size"], "symbol-sort-key": ["get", "rank"] }),
  shares: {
    type: "circle", source: "shares",
    paint: {
      "circle-radius": ["+", 3, ["*", 9, ["get", "share"]]], "circle-stroke-color": INK, "circle-stroke-width": 1,
      "circle-color": ["case", ["get", "isOrdered"], "#0072b2", "#ffffff"],
    },
  },
  marks: symbols("marks"),
};

export const map = new maplibregl.Map({
  container: "map", attributionControl: false, fadeDuration: 0, dragRotate: false, renderWorldCopies: false, maxPitch: 0,
  style: {
    version: 8,
    sources: Object.fromEntries([...SHAPES, "links", "sectors", "sites", "shares", "marks"].map((name) => [name, { type: "geojson", data: collection([]) }])),
    layers: Object.entries(LAYERS).map(([id, layer]) => ({ id, ...layer })),
  },
});
map.touchZoomRotate.disableRotation();
map.keyboard.disableRotation();
map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
map.addControl(new maplibregl.ScaleControl(), "bottom-right");
map.getCanvas().setAttribute("aria-label", "Map. Arrows pan, plus and minus zoom, and Enter picks what is in the middle.");

// MapLibre keeps the size that a canvas had at first.
const picture = element("canvas", { width: 600, height: 440 });
export const ready = map.once("load").then(() => {
  for (const [name, canvas] of Object.entries(icons())) {
    map.addImage(name, canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), { pixelRatio: 2 });
  }
  map.addSource("surface", { type: "canvas", canvas: picture, animate: false, coordinates: cornersOf(viewport()) });
  map.addLayer({ id: "surface", type: "raster", source: "surface", paint: { "raster-opacity": 0.72, "raster-fade-duration": 0 } }, "streets");
});

let sites = [];
let labels = [];
let exactDay = null;
const notes = {};
const marks = {};

export function viewport() {
  const bounds = map.getBounds();
  const within = (value, most) => Math.max(-most, Math.min(most, value));
  return {
    west: within(bounds.getWest(), 180), south: within(bounds.getSouth(), 85),
    east: within(bounds.getEast(), 180), north: within(bounds.getNorth(), 85),
  };
}

const cornersOf = ({ west, south, east, north }) => [[west, north], [east, north], [east, south], [west, south]];
const show = (source, features) => map.getSource(source).setData(collection(features));

export function note(subject, content) {
  notes[subject] = content;
  fill(byId("map-note"), Object.values(notes).filter(Boolean).map((part) => [part, " "]));
}

/** Rings and pins, in groups that replace their own earlier ones. */
export function setMarks(group, found) {
  marks[group] = found.map(({ at, kind }) => feature("Point", at, { icon: kind }));
  show("marks", Object.values(marks).flat());
}

export function setLinks(place) {
  const to = (found, serves) => found.map((site) => feature("LineString", [place.at, site.at], { serves }));
  show("links", place ? [...to(place.serving, true), ...to(place.locating, false)] : []);
}

function drawSites() {
  const size = sites.length > 1500 ? 0.4 : sites.length > 400 ? 0.75 : 1;
  const order = Object.keys(SITE_STYLES);
  const now = sites.map((site) => ({ ...site, icon: today(site.states) }));
  const shown = state.panel.study ? now.filter((site) => site.tier === "lte") : now;
  const onAir = shown.filter((site) => site.icon === "on air" || site.icon === "eNB");
  show("sites", shown.map(({ id, tier, at, icon }) => feature("Point", at, { id, tier, icon, size, rank: order.indexOf(icon) })));
  show("sectors", onAir.length > MOST_WITH_SECTORS ? [] : onAir.flatMap(({ at, tier, sectors }) =>
    sectors.map((azimuth) => feature("Point", at, { icon: `${tier} sector`, azimuth, size }))));
  show("shares", (state.panel.shares ?? []).map(({ id, at, share, since }) => feature("Point", at, { id, share, isOrdered: since <= state.day })));
  map.setFilter("fibre", ["all", !state.panel.study, ["<=", ["get", "since"], state.day], [">", ["get", "until"], state.day]]);
}

function drawLegend() {
  const met = new Set([...sites.flatMap((site) => site.states.map(([, name]) => name)), ...(state.panel.fork?.marks ?? []).map(({ kind }) => kind)]);
  fill(byId("legend"), legend([...Object.keys(SITE_STYLES).reverse(), "added", "dropped"].filter((name) => met.has(name))));
}

const loadFeatures = oneAtATime(async () => {
  const found = await getJson("features", aboutRun(viewport()));
  sites = found.sites;
  for (const name of SHAPES) map.getSource(name).setData(found.layers[name]);
  const thinned = found.in_view > sites.length ? [`all ${found.in_view.toLocaleString("en")} sites`] : [];
  const lacking = [...thinned, ...found.hidden];
  note("zoom", lacking.length > 0 && `Zoom in to see ${lacking.join(" and ")}.`);
  drawSites();
  drawLegend();
});

const loadSurface = oneAtATime(async () => {
  const [view, { layer, day, panel }] = [viewport(), state];
  const isShown = layer !== "none" && !panel.study && panel.cards.length > 0;
  map.setLayoutProperty("surface", "visibility", isShown ? "visible" : "none");
  if (!isShown) return note("surface", null);
  const answer = await get("surface", aboutRun({ ...view, layer, exactly: exactDay === day }));
  const [pixels, colours] = [new Uint8Array(await answer.arrayBuffer()), palette(layer)];
  const columns = Number(answer.headers.get("x-columns"));
  const image = new ImageData(new Uint8ClampedArray(Uint32Array.from(pixels, (value) => colours[value]).buffer), columns);
  const [bitmap, pen] = [await createImageBitmap(image), picture.getContext("2d")];
  pen.globalCompositeOperation = "copy";
  pen.drawImage(bitmap, 0, 0, picture.width, picture.height);
  const source = map.getSource("surface");
  source.setCoordinates(cornersOf(view));
  source.play(); // with the pause, this uploads the canvas once
  source.pause();
  const shownDay = answer.headers.get("x-day");
  const isStale = shownDay !== panel.cards.findLast(([since]) => since <= day)?.[0];
  note("surface", isStale && [`The surface is that of ${shownDay}. `, button("Work out this day", workOutDay, "link")]);
  byId("map").dataset.day = day;
});

function workOutDay() {
  exactDay = state.day;
  note("surface", "Working out this day. For a country, that takes a minute or two.");
  loadSurface();
}

function pick(point) {
  const lonLat = map.unproject(point);
  if (byId("map").classList.contains("placing")) return emit("placed", lonLat);
  const box = [[point.x - 5, point.y - 5], [point.x + 5, point.y + 5]];
  const apart = ({ geometry }) => Math.round(map.project(geometry.coordinates).dist(point));
  const hits = map.queryRenderedFeatures(box, { layers: ["sites", "shares"] }).filter((hit) => apart(hit) <= 10);
  const [nearest] = hits.sort((a, b) => apart(a) - apart(b) || (a.properties.tier === "lte") - (b.properties.tier === "lte"));
  if (nearest) emit("site", { id: nearest.properties.id, tier: nearest.properties.tier ?? "nr" });
  else emit("place", lonLat);
}

map.on("click", (event) => state.panel && pick(event.point));
map.getCanvas().addEventListener("keydown", (event) => event.key === "Enter" && pick(map.project(map.getCenter())));
map.on("mouseenter", "sites", () => (map.getCanvas().style.cursor = "pointer"));
map.on("mouseleave", "sites", () => (map.getCanvas().style.cursor = ""));
map.on("moveend", () => state.panel && [loadFeatures(), loadSurface()]);
map.on("error", (event) => event.sourceId !== "tiles" && console.error(event.error));

on("opened", () => {
  const { zones, fork } = state.panel;
  labels.forEach((label) => label.remove());
  labels = zones.map(({ name, at }) =>
    new maplibregl.Marker({ element: element("div", { className: "zone-label" }, name) }).setLngLat(at).addTo(map));
  setMarks("fork", fork?.marks ?? []);
  loadFeatures();
});
on("day", () => [drawSites(), loadSurface()]);
on("layer", () => [drawLegend(), loadSurface()]);
