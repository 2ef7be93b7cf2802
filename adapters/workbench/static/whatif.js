// Gather news, send it to the planner, and follow the job to its fork.
import { aboutRun, button, byId, emit, fill, getJson, money, on, options, post, state, today } from "./common.js";
import { map, note, setMarks } from "./map.js";

const POLL_MS = 150;
const GROWTH_STEP_MONTHS = 3;
const SAYS = {
  lapse: ({ site }) => `${site} is withdrawn`,
  build: ({ site }) => `${site} is built, whatever the planner thinks`,
  cancel: ({ site }) => `the order of ${site} is cancelled`,
  retire: ({ site, tier }) => `${site} goes off air${tier ? ` on ${tier === "lte" ? "4G" : "5G"}` : ""}`,
  demand: ({ factor, repeat_months }) => `traffic grows by ${+(100 * (factor ** (12 / repeat_months) - 1)).toFixed(1)} % more a year`,
  spectrum: ({ carrier, bandwidth_mhz }) => (bandwidth_mhz ? `${carrier} has ${bandwidth_mhz} MHz` : `${carrier} is switched off`),
  agreement: ({ site, cost }) => (cost === undefined ? `${site} is signed` : `${site} is offered at ${money(cost)}`),
  budget: ({ amount }) => `${money(Math.abs(amount))} ${amount < 0 ? "is cut" : "more arrives"}`,
  tpr: ({ value }) => `a metre of position error is worth ${value} Mbit/s`,
};

let news = [];
let roof = null;
const prices = new Map(); // of the builds among the news

/** For a build on this day. A run fails if it cannot pay for one. */
function moneyInHand() {
  const [since, [morning, evening]] = state.panel.funds.findLast(([day]) => day <= state.day) ?? ["", [0, 0]];
  const changes = news.filter(({ date }) => date === state.day).map(({ kind, amount, site }) => (kind === "build" ? -prices.get(site) : (amount ?? 0)));
  return changes.reduce((sum, change) => sum + change, since === state.day ? morning : evening);
}

function bandwidthOf(carrier) {
  const changes = news.filter((event) => event.kind === "spectrum" && event.carrier === carrier).map((event) => [event.date, event.bandwidth_mhz]);
  return today([...new Map(state.panel.what_if.spectrum).get(carrier), ...changes].sort(([a], [b]) => a.localeCompare(b)));
}

function offerPrice() {
  const { equipment, cost } = state.panel.what_if;
  byId("roof").cost.value = new Map(equipment).get(byId("roof").equipment.value) ?? cost;
}

function offerForms({ tpr, has_demand, spectrum, equipment }) {
  const named = (pairs) => pairs.map(([name]) => [name, name]);
  fill(byId("spectrum").carrier, options(named(spectrum)));
  fill(byId("spectrum").heir, options([["", "none"], ...named(spectrum)]));
  fill(byId("roof").equipment, options(named(equipment)));
  const isOffered = { growth: has_demand, spectrum: spectrum.length > 0, tpr: tpr !== null, "roof-equipment": equipment.length > 0 };
  for (const [id, is] of Object.entries(isOffered)) byId(id).hidden = !is;
  byId("tpr").elements.value.value = tpr;
  offerPrice();
}

function drawNews() {
  const remove = (event) => button("remove", () => setNews(news.filter((other) => other !== event)), "link");
  fill(byId("news"), news.map((event) => element("li", {}, `${event.date}: ${SAYS[event.kind](event)} `, remove(event))));
  byId("news-count").textContent = news.length ? ` (${news.length})` : "";
  byId("replan").disabled = news.length === 0;
  setMarks("roofs", news.filter((event) => "lat" in event).map(({ lon, lat }) => ({ at: [lon, lat], kind: "new site" })));
}

function setNews(events) {
  news = events;
  drawNews();
}

function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action(Object.fromEntries(new FormData(event.target)));
  });
}

function setPlacing(wanted) {
  roof = wanted;
  byId("map").classList.toggle("placing", Boolean(roof));
  note("placing", roof && `Click where ${roof.site} stands, or press Enter for the middle. Escape gives up.`);
  if (roof) map.getCanvas().focus();
}

/** Until the job ends. The page may have been opened while it was under way. */
async function follow(job) {
  const bar = element("progress");
  const text = element("p", {}, "Starting the planner…");
  fill(byId("job"), text, bar, button("Stop", () => post("stop")));
  while (job.status === "running") {
    if (job.day) [bar.value, text.textContent] = [job.share_done, `Planning run ${job.run_id}: ${job.day}`];
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await getJson("job");
  }
  const stopped = job.status === "stopped" && `Stopped. ${job.run_id ? "Its days so far are stored." : "Nothing was stored."}`;
  const said = [stopped, job.error, ...job.warnings].filter(Boolean).map((line) => element("p", {}, line));
  fill(byId("job"), said, said.length > 0 && button("Close", () => fill(byId("job"))));
  if (job.run_id && !job.error) emit("open", { run: job.run_id, tab: "overview" });
  else if (job.run_id) emit("catalogue");
}

onSubmit("money", ({ amount }) => emit("news", { kind: "budget", amount: Number(amount) }));
onSubmit("tpr", ({ value }) => emit("news", { kind: "tpr", value: Number(value) }));
onSubmit("roof", ({ site, cost, equipment, is_built }) => setPlacing({ site, cost: Number(cost), equipment, is_built }));
onSubmit("growth", ({ percent }) =>
  emit("news", { kind: "demand", factor: (1 + percent / 100) ** (GROWTH_STEP_MONTHS / 12), repeat_months: GROWTH_STEP_MONTHS }));
onSubmit("spectrum", ({ carrier, mhz, heir }) => {
  const freed = bandwidthOf(carrier) - mhz;
  emit("news", { kind: "spectrum", carrier, bandwidth_mhz: Number(mhz) });
  if (heir && heir !== carrier && freed > 0) emit("news", { kind: "spectrum", carrier: heir, bandwidth_mhz: bandwidthOf(heir) + freed });
});
byId("roof").equipment.addEventListener("change", offerPrice);
addEventListener("keydown", (event) => event.key === "Escape" && setPlacing(null));
byId("replan").addEventListener("click", () => emit("replan"));

on("placed", ({ lng, lat }) => {
  const { site, cost, equipment, is_built } = roof;
  emit("news", { kind: "agreement", site, cost, ...(equipment && { equipment }), lat: +lat.toFixed(6), lon: +lng.toFixed(6) });
  if (is_built) emit("build", { site, price: cost });
  byId("roof").site.value = roof.site.replace(/-?(\d*)$/, (_, number) => `-${Number(number || 1) + 1}`);
  setPlacing(null);
});
on("news", (event) => {
  const isReplaced = (old) => old.kind === "spectrum" && old.date === state.day && old.carrier === event.carrier;
  setNews([...news.filter((old) => !isReplaced(old)), { date: state.day, ...event }]);
  emit("tab", "whatif");
});
on("build", ({ site, price }) => {
  const short = Math.ceil(price - moneyInHand());
  if (short > 0) emit("news", { kind: "budget", amount: short });
  prices.set(site, price);
  emit("news", { kind: "build", site });
});
on("replan", async () => follow(await (await post("replan", aboutRun({ news }))).json()));
on("resume", async (run) => follow(await (await post("resume", { run })).json()));
on("started", async () => {
  const job = await getJson("job");
  if (job.status === "running") await follow(job);
});
on("day", () => document.querySelectorAll(".today").forEach((label) => (label.textContent = state.day)));
on("opened", () => {
  const { study, what_if } = state.panel;
  const whyNot = state.readOnly ? "This workbench was started with --read-only." : study ? "Open a run to ask what if." : "";
  byId("no-changes").textContent = whyNot;
  byId("changes").disabled = Boolean(whyNot);
  if (what_if) offerForms(what_if);
  setNews([]);
});
