// The site or the place that was clicked, and the list of agreements to chase.
import { aboutRun, button, byId, emit, fill, get, getJson, money, on, oneAtATime, save, siteLink, state, table, today } from "./common.js";
import { curve, forgetCurves } from "./curves.js";
import { map, setLinks, setMarks } from "./map.js";

const isOnAir = (name) => name.endsWith("on air");
/** News comes before the day's orders, so it finds a station as it was on the eve. */
const onTheEve = ({ states }) => states.findLast(([since, name]) => since < state.day || (since === state.day && name === "available"))[1];

let site = null;
let whyNot = {}; // the reasons for its options that are never ordered, and their day
let place = null;
let shownPlace = "";

function replace(...content) {
  forgetCurves(byId("selection"));
  fill(byId("selection"), content);
}

function clear() {
  [site, place, whyNot] = [null, null, {}];
  setLinks(null);
  setMarks("chosen", []);
  replace(element("p", { className: "quiet" }, "Click a site for its carriers, its load and its reasons, or any other place to see what people get there."));
}

function siteActions({ id, stations }) {
  const tell = (...events) => () => events.forEach((event) => emit("news", event));
  const inState = (...names) => stations.filter((station) => names.includes(onTheEve(station)));
  const tiers = new Set(inState("4G on air", "5G on air").map(({ tier }) => tier));
  const lapse = inState("not yet agreed", "available").length > 0 ? [{ kind: "lapse", site: id }] : [];
  const cancellations = inState("on order").map((station) => ({ kind: "cancel", site: station.id }));
  return [
    inState("not yet agreed", "lapsed").length > 0 && button("Sign its agreement", tell({ kind: "agreement", site: id })),
    lapse.length > 0 && button("Withdraw its agreement", tell(...lapse)),
    tiers.size > 0 && button("Lose this mast", tell(...[...tiers].map((tier) => ({ kind: "retire", site: id, tier })), ...cancellations, ...lapse)),
  ];
}

function stationActions(station) {
  const [eve, ordered] = [onTheEve(station), station.states.findLast(([, name]) => name === "on order")?.[0]];
  const build = () => emit("build", { site: station.id, price: station.price });
  return [
    station.is_an_option && ["not yet agreed", "available", "lapsed"].includes(eve) && button("Build it", build),
    eve === "on order" && button("Cancel its order", () => emit("news", { kind: "cancel", site: station.id })),
    ordered && ordered < state.day && eve !== "on order" && button(`Go to ${ordered}, to change its order`, () => emit("go", ordered)),
  ];
}

function option(station) {
  const { id, equipment, states, why, alternative } = station;
  return element("div", { className: "option" },
    equipment && element("h3", {}, `${equipment}: ${today(states)}`),
    element("p", { className: "why" }, why ?? whyNot.reasons?.[id] ?? "Looking for the reason…"),
    alternative && element("p", {}, "See ", siteLink(alternative), "."),
    !state.readOnly && element("div", { className: "actions" }, stationActions(station)));
}

function carriers({ stations }) {
  const loadsOf = ({ loads }) => (today(loads) ?? []).map((load) => `${Math.round(100 * load)} %`).join(", ") || null;
  const onAir = stations.filter(({ equipment, states }) => equipment && isOnAir(today(states)));
  const since = ({ states }) => states.findLast(([, name]) => isOnAir(name))[0] || "the start";
  return onAir.length > 0 && table(["On air", "Since", "Load of each sector"], onAir.map((own) => [own.equipment, since(own), loadsOf(own)]));
}

function drawSite() {
  const { id, tier, states, stations, kept } = site;
  const share = state.panel.shares?.find((found) => found.id === id);
  if (state.panel.study) {
    const built = share && tier === "nr" ? `Built in ${Math.round(100 * share.share)} % of the futures, with a median order on ${share.since}.` : "No future builds anything here.";
    return fill(byId("site-head"), element("h2", {}, id), element("p", {}, built));
  }
  const offered = stations.filter((station) => station.is_an_option);
  fill(byId("site-head"),
    element("h2", {}, `${id}: ${today(states)} on ${state.day}`),
    kept.length > 0 && element("p", { className: "quiet" }, kept.map((pair) => pair.join(": ")).join(". ")),
    offered.length === 0 && element("p", { className: "why" }, "It was on air before the start."),
    carriers(site), !state.readOnly && element("div", { className: "actions" }, siteActions(site)));
  fill(byId("site-options"), offered.map(option), stations.length === 1 && states.length > 1 && table(["From", "State"], states.slice(1)));
  if (offered.some(({ why }) => !why) && whyNot.day !== state.day) askWhyNot();
}

const askWhyNot = oneAtATime(async () => {
  const [asked, day] = [site, state.day];
  if (!asked || whyNot.day === day) return;
  const reasons = await getJson("why_not", aboutRun({ site: asked.id, tier: asked.tier }));
  if (asked !== site) return;
  whyNot = { day, reasons };
  drawSite();
});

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
  replace(element("div", { id: "site-head" }), site.chart && !state.panel.study && curve(site.chart), element("div", { id: "site-options" }));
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
  const { columns, rows, count } = await getJson("ranking", asked);
  rankedFor = JSON.stringify(asked);
  const download = (format, name) => button(name, () => save(get("ranking", { ...asked, format }), `ranking.${format}`));
  const line = (values) => {
    const { site: id, equipment, cost, people_gaining, available_from, lapsed } = Object.fromEntries(columns.map((name, i) => [name, values[i]]));
    return [siteLink(equipment ? `${id}/${equipment}` : id), money(cost), money(Math.round(people_gaining)), available_from ?? (lapsed ? "lapsed" : null)];
  };
  fill(byId("chase"), intro, count === 0 ? element("p", {}, "Every site has an agreement or is ordered. Try an earlier day.") : [
    element("p", { className: "quiet" }, `${count} have no agreement. The best for the money, by the scenario's goal, comes first. People gain if their rate rises by a tenth.`),
    element("div", { className: "actions" }, download("csv", "Download CSV"), download("geojson", "Download GeoJSON")),
    table(["Site", "Price", "People who gain", "Expected"], rows.map(line)),
  ]);
});
for (const name of ["tab", "day"]) on(name, () => queueMicrotask(drawRanking));
on("opened", () => (rankedFor = ""));
