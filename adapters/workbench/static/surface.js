// The coverage under the sites: a quick picture of the view at once, and a finer one when all is still.
import { aboutRun, attempt, button, byId, emit, get, on, oneAtATime, state } from "./common.js";
import { map, note, ready, viewport } from "./map.js";
import { palette } from "./symbols.js";

const STILL_MS = 700;
const picture = element("canvas", { width: 640, height: 480 }); // MapLibre keeps the size that a canvas had at first
const cornersOf = ({ west, south, east, north }) => [[west, north], [east, north], [east, south], [west, south]];
let turn = 0; // counts the changes, so that a late answer is dropped

export const surfaceReady = ready.then(() => {
  map.addSource("surface", { type: "canvas", canvas: picture, animate: false, coordinates: cornersOf(viewport()) });
  map.addLayer({ id: "surface", type: "raster", source: "surface", paint: { "raster-opacity": 0.8, "raster-fade-duration": 0 } }, "streets");
});

async function paint(answer, isWanted) {
  const about = JSON.parse(answer.headers.get("x-about"));
  const [pixels, colours] = [new Uint8Array(await answer.arrayBuffer()), palette(about.scale)];
  const rgba = new Uint32Array(pixels.length);
  for (let i = 0; i < pixels.length; i++) rgba[i] = colours[pixels[i]];
  const bitmap = await createImageBitmap(new ImageData(new Uint8ClampedArray(rgba.buffer), about.columns));
  if (!isWanted()) return null;
  const pen = Object.assign(picture.getContext("2d"), { globalCompositeOperation: "copy", imageSmoothingEnabled: about.scale.kind !== "classes" });
  pen.drawImage(bitmap, 0, 0, picture.width, picture.height);
  const source = map.getSource("surface");
  source.setCoordinates(cornersOf(about.view));
  source.play(); // with the pause, this uploads the canvas once
  source.pause();
  return about;
}

function setShown(scale) {
  map.setLayoutProperty("surface", "visibility", scale ? "visible" : "none");
  emit("scale", scale);
}

async function refine(asked, ownTurn) {
  const answer = turn === ownTurn && (await get("surface", { ...asked, fine: true }));
  if (answer.status === 200 && (await paint(answer, () => turn === ownTurn))) byId("map").dataset.fine = asked.day;
}

const load = oneAtATime(async () => {
  const [{ layer, carrier, indoor, against, day, panel }, ownTurn] = [state, turn];
  note("surface", null);
  if (layer === "none" || panel.study || panel.cards.length === 0) return setShown(null);
  const asked = aboutRun({ ...viewport(), figure: layer, carrier, indoor, against: against || 0, exactly: state.exactDay === day });
  const waiting = setTimeout(() => note("surface", "Working out the map…"), 600);
  const answer = await get("surface", asked).catch((refusal) => note("surface", `${refusal.message}.`)).finally(() => clearTimeout(waiting));
  if (!answer) return setShown(null);
  const about = await paint(answer, () => true);
  setShown(about.scale);
  const isStale = about.day !== panel.cards.findLast(([since]) => since <= day)?.[0];
  note("surface", isStale && [`The coverage and loads are those of ${about.day}. `, button("Work out this day", workOutDay, "link")]);
  byId("map").dataset.day = day;
  setTimeout(attempt(() => refine(asked, ownTurn)), STILL_MS);
});

function reload() {
  turn += 1;
  delete byId("map").dataset.fine;
  if (state.panel) load();
}

function workOutDay() {
  state.exactDay = state.day;
  emit("layer");
}

map.on("moveend", reload);
for (const name of ["day", "layer"]) on(name, reload);
