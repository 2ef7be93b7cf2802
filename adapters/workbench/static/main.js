// What is open, the day, the tabs, the query, and the link that restores them.
import { aboutRun, attempt, button, byId, emit, fill, get, getJson, on, options, post, save, state, table } from "./common.js";
import { map, note, viewport } from "./map.js";
import { surfaceReady } from "./surface.js";
import "./basemap.js";
import "./overview.js";
import "./details.js";
import "./whatif.js";

const PLAY_MS = 250;
const tabs = [...document.querySelectorAll("[role=tab]")];
let subject = {};
let timer = null;

function writeLink() {
  if (!state.panel) return;
  const { lng, lat } = map.getCenter();
  const view = [lng.toFixed(6), lat.toFixed(6), map.getZoom().toFixed(2)].join("_");
  const { day, layer, carrier, indoor, against, tab } = state;
  const linked = Object.entries({ ...subject, day, layer, carrier, indoor, against, tab, view }).filter(([, value]) => value);
  history.replaceState(null, "", `#${new URLSearchParams(linked)}`);
}

async function listCatalogue() {
  const { runs, studies, read_only } = await getJson("catalogue");
  const option = (value, text) => element("option", { value }, text);
  const about = (run) => [run.origin, run.status !== "finished" && run.status].filter(Boolean).join(", ");
  state.readOnly = read_only;
  fill(byId("subject"),
    runs.map((run) => option(`run=${run.run_id}`, `Run ${run.run_id}: ${run.name}${about(run) && ` (${about(run)})`}`)),
    studies.map((study) => option(`study=${study.study_id}`, `Study ${study.study_id}: ${study.name}`)));
  const value = String(new URLSearchParams(subject));
  if (value && !byId("subject").querySelector(`[value="${value}"]`)) byId("subject").append(option(value, `Run ${subject.run}, of a study`));
  byId("subject").value = value;
  const others = runs.filter((run) => String(run.run_id) !== String(subject.run) && !subject.study);
  fill(byId("against"), options([["", "Compare with…"], ...others.map((run) => [run.run_id, `Against run ${run.run_id}: ${run.name}`])]));
  Object.assign(byId("against"), { value: state.against, hidden: others.length === 0 });
  return runs.length ? { run: runs.at(-1).run_id } : studies.length ? { study: studies.at(-1).study_id } : null;
}

async function open({ run, study, day = state.day, layer = state.layer, carrier = state.carrier, indoor = state.indoor, against = "", tab = state.tab, view }) {
  const wanted = study ? { study } : { run };
  if (state.panel?.study) layer = "";
  note("opening", "Opening…");
  const panel = await getJson(study ? "study" : "run", wanted).finally(() => note("opening", null));
  const isElsewhere = String(panel.bounds) !== String(state.panel?.bounds);
  [subject, state.panel] = [wanted, null];
  const [lng, lat, zoom] = (view ?? "").split("_").map(Number);
  if (Number.isFinite(lng + zoom) && Math.abs(lat) <= 85) map.jumpTo({ center: [lng, lat], zoom });
  else if (isElsewhere) map.fitBounds(panel.bounds, { padding: 30, animate: false });
  const { start_date, end_date } = panel.run;
  const isInRun = /^\d{4}-\d\d-\d\d$/.test(day) && start_date <= day && day <= end_date;
  Object.assign(state, { panel, day: isInRun ? day : panel.days.at(-1) });
  offerLayers(layer, carrier);
  Object.assign(state, { indoor: (byId("indoor").checked = String(indoor) === "true"), against: /^\d+$/.test(against) ? against : "" });
  Object.assign(byId("day"), { min: start_date, max: end_date });
  byId("slider").max = panel.days.length - 1;
  byId("sql").value ||= `select date, gnbs, mean_rate_mbps, mean_peb_m\nfrom kpi_history where run_id = ${panel.run.run_id}`;
  byId("alert").textContent = "";
  emit("opened");
  setDay(state.day);
  emit("tab", tab);
  await listCatalogue();
}

/** What was chosen stays, if the run has it. */
function offerLayers(layer, carrier) {
  const lists = { layer: [...(state.panel.figures ?? []), ["none", "No coverage"]], carrier: [["", "All carriers"], ...(state.panel.carriers ?? [])] };
  for (const [id, wanted] of Object.entries({ layer, carrier })) {
    fill(byId(id), options(lists[id]));
    state[id] = byId(id).value = lists[id].some(([value]) => value === wanted) ? wanted : lists[id][0][0];
  }
  for (const control of document.querySelectorAll(".of-a-run")) control.hidden = Boolean(state.panel.study);
}

function setLayer({ target }) {
  state[target.id] = target.type === "checkbox" ? target.checked : target.value;
  emit("layer");
  if (target.id === "against") emit("tab", "overview");
  writeLink();
}

function setDay(day) {
  state.day = byId("day").value = day;
  byId("slider").value = state.panel.days.findLastIndex((since) => since <= day);
  byId("slider").setAttribute("aria-valuetext", day);
  emit("day");
  writeLink();
}

function setPlaying(isPlaying) {
  const { days } = state.panel;
  clearInterval(timer);
  timer = isPlaying ? setInterval(() => {
    const next = days.find((day) => day > state.day);
    return next ? setDay(next) : setPlaying(false);
  }, PLAY_MS) : null;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  if (isPlaying && state.day >= days.at(-1)) setDay(days[0]);
}

async function ask(sql) {
  const { columns, rows, count } = await (await post("query", { sql })).json();
  const download = (format, name) => button(name, () => save(post("query", { sql, format }), `query.${format}`));
  const hasPlaces = [["lat", "lon"], ["x", "y"]].some((pair) => pair.every((name) => columns.includes(name)));
  const cell = (value) => (typeof value === "number" ? String(+value.toPrecision(8)) : value === null ? null : String(value));
  fill(byId("answer"),
    element("p", {}, `Rows: ${count.toLocaleString("en")}${count > rows.length ? `, of which ${rows.length} are shown` : ""}`),
    element("div", { className: "actions" }, download("csv", "Download CSV"), hasPlaces && download("geojson", "Download GeoJSON")),
    table(columns, rows.map((row) => row.map(cell))));
}

function listen(id, type, action) {
  byId(id).addEventListener(type, attempt((event) => {
    if (type === "submit") event.preventDefault();
    byId("alert").textContent = "";
    return state.panel || id === "subject" ? action(event) : null;
  }));
}

listen("subject", "change", ({ target }) => open(Object.fromEntries(new URLSearchParams(target.value))));
listen("slider", "input", ({ target }) => setDay(state.panel.days[target.value]));
listen("day", "change", ({ target }) => target.value && target.checkValidity() && setDay(target.value));
listen("play", "click", () => setPlaying(timer === null));
for (const id of ["layer", "carrier", "indoor", "against"]) listen(id, "change", setLayer);
listen("find", "submit", () => emit("site", { id: byId("wanted").value.trim(), tier: "nr", fly: true }));
listen("ask", "submit", () => ask(byId("sql").value));
listen("download", "click", ({ target: { dataset: { table: name, format } } }) => {
  if (!name) return null;
  byId("download").open = false;
  return save(get(name, aboutRun({ ...viewport(), format })), `${name}.${format}`);
});
for (const [i, tab] of tabs.entries()) {
  tab.addEventListener("click", () => emit("tab", tab.getAttribute("aria-controls")));
  tab.addEventListener("keydown", ({ key }) => {
    const next = tabs.at((i + ({ ArrowRight: 1, ArrowLeft: -1 }[key] ?? 0)) % tabs.length);
    if (next !== tab) [next.focus(), next.click()];
  });
}

on("tab", (name) => {
  state.tab = tabs.some((tab) => tab.getAttribute("aria-controls") === name) ? name : "overview";
  for (const tab of tabs) {
    const isChosen = tab.getAttribute("aria-controls") === state.tab;
    tab.setAttribute("aria-selected", isChosen);
    byId(tab.getAttribute("aria-controls")).hidden = !isChosen;
  }
  writeLink();
});
on("open", open);
on("go", setDay);
on("catalogue", listCatalogue);
map.on("moveend", writeLink);

const openLink = attempt(async () => {
  const linked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const latest = await listCatalogue();
  if (latest) await open(linked.run || linked.study ? linked : { ...linked, ...latest });
  else byId("alert").textContent = "This store has no run yet. Make one with: loko run";
});
addEventListener("hashchange", openLink);
emit("tab", "overview");
await surfaceReady;
await openLink();
emit("started");
