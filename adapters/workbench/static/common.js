// What every part of the page uses, beside what it shares with the report in charts.js.

/** What is on screen. */
export const state = { panel: null, day: "", layer: "rate_mbps", carrier: "", indoor: false, against: "", tab: "overview", readOnly: false };

const bus = new EventTarget();
export const emit = (name, detail) => bus.dispatchEvent(new CustomEvent(name, { detail }));
export const on = (name, handler) => bus.addEventListener(name, (event) => attempt(handler)(event.detail));

export const byId = (id) => document.getElementById(id);

export const fill = (parent, ...children) => parent.replaceChildren(...element("div", {}, children).childNodes);

export const button = (text, action, className = "") =>
  element("button", { type: "button", className, onclick: attempt(action) }, text);

export const siteLink = (id, tier = "nr") => button(id, () => emit("site", { id, tier, fly: true }), "link");

export function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell ?? "–")));
  const body = element("table", {}, line("th", headings), rows.map((row) => line("td", row)));
  return element("div", { className: "table" }, body);
}

export function siteLists(lists, most = 30) {
  return lists.map(([label, ids]) =>
    element("p", {}, element("b", {}, `${label}: ${ids.length}`), " ",
      ids.slice(0, most).map((id, i) => [i ? ", " : "", siteLink(id)]), ids.length > most && " and more"));
}

export const options = (pairs) => pairs.map(([value, text]) => element("option", { value }, text));
export const money = (amount) => amount.toLocaleString("en", { maximumFractionDigits: 2 });

/** Of pairs of a date and a value, in order, the value that holds on the day shown. */
export const today = (pairs) => pairs.findLast(([since]) => since <= state.day)?.[1];

/** A failure is shown to the user, where else it would only reach the console. */
export function attempt(action) {
  return async (...given) => {
    try {
      return await action(...given);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      byId("alert").textContent = error.message;
    }
  };
}

export class Refusal extends Error {}

async function request(address, options) {
  const answer = await fetch(`api/${address}`, options).catch(() => {
    throw new Refusal("The server does not answer. Is loko serve still running?");
  });
  if (answer.ok) return answer;
  const said = await answer.json().catch(() => ({ error: "the server failed; see its terminal" }));
  throw new Refusal(said.error[0].toUpperCase() + said.error.slice(1));
}

export const get = (route, asked = {}) => request(`${route}?${new URLSearchParams(asked)}`);
export const post = (route, asked = {}) =>
  request(route, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(asked) });
export const getJson = async (route, asked) => (await get(route, asked)).json();
export const aboutRun = (asked = {}) => ({ run: state.panel.run.run_id, day: state.day, ...asked });

export async function save(answer, name) {
  const href = URL.createObjectURL(await (await answer).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** Calls that come while one is under way are folded into a single later one. */
export function oneAtATime(work) {
  let isBusy = false;
  let isDue = false;
  return async () => {
    isDue = true;
    if (isBusy) return;
    isBusy = true;
    try {
      while (isDue) {
        isDue = false;
        await attempt(work)();
      }
    } finally {
      isBusy = false;
    }
  };
}
