// The street map: tiles from the user's URL, under everything else, and their credit.
import { attempt, byId, fill, on, state } from "./common.js";
import { map, note } from "./map.js";

const OSM = "OpenStreetMap";
const OSM_TERMS = { href: "https://www.openstreetmap.org/copyright", target: "_blank", rel: "noopener" };
let hasATile = false;

/** OpenStreetMap's terms ask for the link, whoever serves its data. */
const credit = (text) => text.split(OSM).map((part, i) => [i > 0 && element("a", OSM_TERMS, OSM), part]);

function setBasemap() {
  if (map.getLayer("tiles")) map.removeLayer("tiles").removeSource("tiles");
  const isOn = byId("show-tiles").checked && Boolean(state.panel?.is_on_earth); // no run may be open yet
  fill(byId("credit-line"), isOn && credit(byId("credit").value));
  // MapLibre reports no 404, so a wrong URL shows only in that nothing comes.
  hasATile = false;
  note("tiles", isOn && "No tile of the street map has come yet. If none does, check its URL.");
  if (!isOn) return;
  map.addSource("tiles", { type: "raster", tiles: [byId("tiles").value], tileSize: 256, maxzoom: 19 });
  map.addLayer({ id: "tiles", type: "raster", source: "tiles" }, "surface");
}

map.on("sourcedata", ({ sourceId, tile }) => {
  if (sourceId !== "tiles" || !tile || hasATile) return;
  hasATile = true;
  note("tiles", null);
});
// Without a CORS header, a 404 looks like any other failure.
map.on("error", ({ sourceId }) => sourceId === "tiles" && hasATile && note("tiles", "Some tiles of the street map are missing."));
map.on("movestart", () => hasATile && note("tiles", null));
byId("basemap").addEventListener("change", attempt(setBasemap));

on("opened", () => {
  byId("basemap").hidden = !state.panel.is_on_earth;
  setBasemap();
});
