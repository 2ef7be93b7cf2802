// What the report says of a site that was clicked.
"use strict";

const stateOn = (states, date) => states.findLast(([since]) => since <= date)[1];
const inert = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function stationTable({ stations }, date) {
  const line = (tag, cells) => element("tr", {}, cells.map((cell, i) => element(tag, { className: i === 2 ? "prose" : "" }, cell)));
  const rows = stations.map(({ equipment, states, why }) =>
    line("td", [equipment ?? "Station", stateOn(states, date), why ?? "It was on air before the start."]));
  return element("div", { className: "table" }, element("table", {}, line("th", ["", `On ${date}`, "Why"]), rows));
}

/** `loadOf` takes a frame, and a place among the site's sectors. */
function loadLines({ sectors }, dates, loadOf, colours) {
  return [...new Set(sectors.map(([carrier]) => carrier))].map((carrier, n) => {
    const busiest = (_, frame) => {
      const loads = sectors.flatMap(([own], i) => (own === carrier ? (loadOf(frame, i) ?? []) : []));
      return loads.length ? Math.max(...loads) : null;
    };
    const line = { shape: "hv", color: colours[n % colours.length], dash: n < colours.length ? "solid" : "dash" };
    return { name: inert(carrier), x: dates, y: dates.map(busiest), mode: "lines+markers", line };
  });
}

function showSite(site, date, { title, layout }, lines) {
  const [panel, plot] = [document.getElementById("site"), element("div", { className: "plot" })];
  panel.querySelectorAll(".plot").forEach((old) => Plotly.purge(old));
  panel.replaceChildren(element("div", {},
    element("h3", {}, site.id),
    site.kept.length > 0 && element("p", { className: "quiet" }, site.kept.map((pair) => pair.join(": ")).join(". ")),
    stationTable(site, date),
    lines.length > 0 && element("figure", {}, element("figcaption", {}, title), plot)));
  if (lines.length > 0) draw(plot, { data: lines, layout: structuredClone(layout) });
}
