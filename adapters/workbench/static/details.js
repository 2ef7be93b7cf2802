// The site or the place that was clicked, and the list of agreements to chase.
import { aboutRun, button, byId, element, emit, fill, get, getJson, on, oneAtATime, save, siteLink, state, table, today } from "./common.js";
import { curve, forgetCurves } from "./curves.js";
import { map, setLinks, setMarks } from "./map.js";

const SIGN = ["Sign it", "agreement"];
const FORCE = ["Force its build", "build"];
const WITHDRAW = ["Withdraw it", "lapse"];
const RETIRE = ["Retire it", "retire"];
// By its state on the eve, since news comes before the day's orders.
const ACTIONS = {
  "not yet agreed": [SIGN, FORCE, WITHDRAW], available: [WITHDRAW, FORCE], lapsed: [SIGN, FORCE],
  "on order": [["Cancel its order", "cancel"]], "on air": [RETIRE], eNB: [RETIRE], retired: [],
};

let site = null;
let place = null;
let shownPlace = "";

function replace(...content) {
  forgetCurves(byId("selection"));
  fill(byId("selection"), content);
}

function clear() {
  site = place = null;
  setLinks(null);
  setMarks("chosen", []);
  replace(element("p", { className: "quiet" }, "Click a site to see why it was chosen, or any other place to see what people get there."));
}

function drawSite() {
  const { id, tier, states, cost, why, alternative, is_candidate } = site;
  const share = state.panel.shares?.find((found) => found.id === id);
  if (state.panel.study) {
    const built = share && tier === "nr" ? `Built in ${Math.round(100 * share.share)} % of the futures, with a median order on ${share.since}.` : "On air from the start.";
    return replace(element("h2", {}, id), element("p", {}, built));
  }
  const eve = states.findLast(([since, name]) => since < state.day || (since === state.day && name === "available"))[1];
  const act = ([text, kind]) => button(text, () => emit("news", { kind, site: id, ...(kind === "retire" && { tier }) }));
  const ordered = states.findLast(([, name]) => name === "on order")?.[0];
  const back = ordered && ordered < state.day && button(`Go to ${ordered}, to change its order`, () => emit("go", ordered));
  replace(
    element("h2", {}, `${id}: ${today(states)} on ${state.day}`),
    element("p", { id: "why" }, why ?? (is_candidate ? `This run never orders it. Its price is ${cost}.` : "It was on air before the start.")),
    alternative && element("p", {}, "See ", siteLink(alternative), "."),
    !state.readOnly && element("div", { className: "actions" }, ACTIONS[eve].map(act), back),
    states.length > 1 && table(["From", "State"], states.slice(1)),
  );
}

const drawPlace = oneAtATime(async () => {
  const asked = place;
  const found = asked && (await getJson("place", aboutRun({ lon: asked.lng, lat: asked.lat })));
  if (!found || asked !== place) return;
  const links = (sites) => sites.map(({ id, tier }, i) => [i ? ", " : "", siteLink(id, tier)]);
  if (shownPlace !== found.id) replace(element("h2", {}, `The place ${found.id}`), element("div", { id: "there" }), found.charts.map(curve));
  shownPlace = found.id;
  fill(byId("there"), element("p", {}, found.sentence),
    found.serving.length > 0 && element("p", {}, "Served by ", links(found.serving), " (the thick line)."),
    element("p", {}, found.locating.length ? ["Located by ranges from ", links(found.locating), " (thin lines)."] : "No site gives it a range."));
  setLinks(found);
  setMarks("chosen", [{ at: found.at, kind: "chosen" }]);
});

on("site", async ({ id, tier, fly }) => {
  const found = await getJson("site", aboutRun({ site: id, tier }));
  clear();
  site = found;
  setMarks("chosen", [{ at: site.at, kind: "chosen" }]);
  if (fly && !map.getBounds().contains(site.at)) map.jumpTo({ center: site.at });
  drawSite();
  emit("tab", "selection");
});
on("place", (lonLat) => {
  if (state.panel.study) return;
  clear();
  [place, shownPlace] = [lonLat, ""];
  replace(element("p", { className: "quiet" }, "Looking…"));
  emit("tab", "selection");
  drawPlace();
});
on("day", () => (site ? drawSite() : drawPlace()));
on("opened", clear);

let rankedFor = "";
const drawRanking = oneAtATime(async () => {
  const asked = state.tab === "chase" && aboutRun();
  if (!asked || rankedFor === JSON.stringify(asked)) return;
  const intro = [element("h2", {}, `Agreements to chase on ${asked.day}`)];
  if (state.panel.study) return fill(byId("chase"), element("p", {}, "Open a run to rank its unsigned sites."));
  fill(byId("chase"), intro, element("p", { className: "quiet" }, "Weighing each unsigned site…"));
  const { rows, count } = await getJson("ranking", asked);
  rankedFor = JSON.stringify(asked);
  const download = (format, name) => button(name, () => save(get("ranking", { ...asked, format }), `ranking.${format}`));
  const line = ([id, cost, gain, expected, lapsed]) => [siteLink(id), cost.toLocaleString("en"), gain.toPrecision(3), expected ?? (lapsed ? "lapsed" : null)];
  fill(byId("chase"), intro, count === 0 ? element("p", {}, "Every site has an agreement or is ordered. Try an earlier day.") : [
    element("p", { className: "quiet" }, `${count} sites have no agreement. The gain is in the objective, for that site alone; the most for the money comes first.`),
    element("div", { className: "actions" }, download("csv", "Download CSV"), download("geojson", "Download GeoJSON")),
    table(["Site", "Price", "Gain", "Expected"], rows.map(line)),
  ]);
});
for (const name of ["tab", "day"]) on(name, () => queueMicrotask(drawRanking));
on("opened", () => (rankedFor = ""));
