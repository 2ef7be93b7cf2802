// The first tab: a run's figures on the day, how a fork differs, or a study's results.
import { button, byId, emit, fill, getJson, on, oneAtATime, siteLists, state, table, today } from "./common.js";
import { curve, forgetCurves } from "./curves.js";

const onTheDay = element("div", { id: "on-the-day" });
const besideOther = element("div", { id: "beside" });
let compared = {}; // two runs' figures by day
const heading = (text) => element("h2", {}, text);

function target({ name, outcome, is_kept, wanted, history }) {
  const now = today(history);
  const [reached, goal] = [element("i"), element("u")];
  reached.style.width = `${100 * (now?.value ?? 0)}%`;
  goal.style.left = `${100 * wanted}%`;
  return element("div", { className: now?.met ? "target met" : "target", title: outcome },
    element("p", {}, name, element("b", {}, now ? `${now.met ? "✓ " : ""}${now.text}` : "–")),
    wanted !== null && element("div", { className: "bar" }, reached, goal),
    !is_kept && element("small", { className: "quiet" }, outcome));
}

function drawDay() {
  const { labels, cards, money, targets, study } = state.panel;
  if (study) return;
  const card = (text, i) => element("div", {}, element("dt", {}, labels[i]), element("dd", {}, text));
  fill(onTheDay, heading(`On ${state.day}`),
    element("dl", { className: "cards" }, (today(cards) ?? []).map(card)),
    element("p", {}, today(money) ?? "No money has come yet."),
    targets.map(target));
}

const drawBeside = oneAtATime(async () => {
  const asked = state.against && !state.panel.study && { run: state.panel.run.run_id, against: state.against };
  if (!asked) return fill(besideOther);
  if (compared.key !== JSON.stringify(asked)) compared = { key: JSON.stringify(asked), ...(await getJson("beside", asked)) };
  const rows = state.day <= compared.until && today(compared.tables);
  fill(besideOther, heading(`Against run ${asked.against}`),
    rows ? table([`On ${state.day}`, ...compared.headings], rows) : element("p", { className: "notice" }, "The two runs have not both recorded this day."));
});

function status({ run_id, status, message, recorded_through }) {
  if (status === "finished") return null;
  if (status === "failed") return element("p", { className: "notice" }, `This run failed: ${message}`);
  const resume = !state.readOnly && button("Finish it", () => emit("resume", run_id));
  return element("p", { className: "notice" }, `This run is recorded through ${recorded_through ?? "no day"}. `, resume);
}

function drift({ lists, doubts, table: figures }, day) {
  const doubtful = doubts.length > 0 && element("details", {},
    element("summary", {}, `Doubtful matches: ${doubts.length}`), doubts.map((doubt) => element("p", {}, doubt)));
  return [heading(`The register on ${day}`), siteLists(lists, 8), table(...figures), doubtful];
}

function fork({ caveat, tables, lists, news, command }, run) {
  const parent = button(`run ${run.parent_run_id}`, () => emit("open", { run: run.parent_run_id }), "link");
  return [
    element("h2", {}, "Beside ", parent, `, from ${run.forked_on}`),
    caveat && element("p", { className: "notice" }, caveat), tables.map((one) => table(...one)), siteLists(lists, 8),
    command && element("p", { className: "quiet" }, news ? "The same from a terminal, with this as news.csv:" : "The same from a terminal:"),
    news && element("pre", {}, news), command && element("pre", {}, command),
  ];
}

function study({ study: { size, caveat, runs }, tables }) {
  const open = ({ run_id, setting, replicate }) =>
    [button(`run ${run_id}`, () => emit("open", { run: run_id }), "link"), ` (setting ${setting}, future ${replicate}) `];
  const each = element("details", {}, element("summary", {}, "Open one of its runs"), runs.slice(0, 200).map(open));
  return [heading(size), each, caveat && element("p", { className: "notice" }, caveat), tables.map((one) => table(...one))];
}

on("opened", () => {
  const { panel } = state;
  forgetCurves(byId("overview"));
  compared = {};
  const curves = panel.charts.map(curve);
  if (panel.study) return fill(byId("overview"), study(panel), curves);
  const isDone = panel.run.status === "finished";
  fill(byId("overview"), status(panel.run), besideOther, panel.drift?.lists && drift(panel.drift, panel.run.forked_on),
    isDone && panel.fork && fork(panel.fork, panel.run), onTheDay, curves,
    panel.unspent && element("p", { className: "quiet" }, panel.unspent));
  byId("overview").scrollTop = 0;
});
on("day", drawDay);
for (const name of ["day", "layer"]) on(name, drawBeside);
