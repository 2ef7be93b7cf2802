// Gather news, send it to the planner, and follow the job to its fork.
import { aboutRun, button, byId, element, emit, fill, getJson, on, post, state } from "./common.js";
import { map, note, setMarks } from "./map.js";

const POLL_MS = 150;
const SAYS = {
  lapse: ({ site }) => `${site} is withdrawn`,
  build: ({ site }) => `${site} is built, whatever the planner thinks`,
  cancel: ({ site }) => `the order of ${site} is cancelled`,
  retire: ({ site }) => `${site} goes off air`,
  agreement: ({ site, cost }) => (cost === undefined ? `${site} is signed` : `${site} is offered at ${cost.toLocaleString("en")}`),
  budget: ({ amount }) => `${Math.abs(amount).toLocaleString("en")} ${amount < 0 ? "is cut" : "more arrives"}`,
  tpr: ({ value }) => `the TPR becomes ${value}`,
};

let news = [];
let roof = null;

function drawNews() {
  const remove = (event) => button("remove", () => setNews(news.filter((other) => other !== event)), "link");
  fill(byId("news"), news.map((event) => element("li", {}, `${event.date}: ${SAYS[event.kind](event)} `, remove(event))));
  byId("news-count").textContent = news.length ? ` (${news.length})` : "";
  byId("replan").disabled = news.length === 0;
  setMarks("roofs", news.filter((event) => "lat" in event).map(({ lon, lat }) => ({ at: [lon, lat], kind: "new roof" })));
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
onSubmit("roof", ({ site, cost }) => setPlacing({ kind: "agreement", site, cost: Number(cost) }));
addEventListener("keydown", (event) => event.key === "Escape" && setPlacing(null));
byId("replan").addEventListener("click", () => emit("replan"));

on("placed", ({ lng, lat }) => {
  emit("news", { ...roof, lat: +lat.toFixed(6), lon: +lng.toFixed(6) });
  byId("roof").site.value = roof.site.replace(/-?(\d*)$/, (_, number) => `-${Number(number || 1) + 1}`);
  setPlacing(null);
});
on("news", (event) => {
  setNews([...news, { date: state.day, ...event }]);
  emit("tab", "whatif");
});
on("replan", async () => follow(await (await post("replan", aboutRun({ news }))).json()));
on("resume", async (run) => follow(await (await post("resume", { run })).json()));
on("started", async () => {
  const job = await getJson("job");
  if (job.status === "running") await follow(job);
});
on("day", () => document.querySelectorAll(".today").forEach((label) => (label.textContent = state.day)));
on("opened", () => {
  const { study, defaults } = state.panel;
  const whyNot = state.readOnly ? "This workbench was started with --read-only." : study ? "Open a run to ask what if." : "";
  byId("no-changes").textContent = whyNot;
  byId("changes").disabled = Boolean(whyNot);
  if (defaults) [byId("roof").cost.value, byId("tpr").elements.value.value] = [defaults.cost, defaults.tpr];
  setNews([]);
});
