// The report's charts, small, with a line at the day that is shown.
import { on, state } from "./common.js";

const MARGIN = { l: 46, r: 8, t: 6, b: 22 };
const span = () => [state.panel.run.start_date, state.panel.run.end_date];

function placeCursor(cursor) {
  const [start, end] = span().map(Date.parse);
  const share = (Date.parse(state.day) - start) / Math.max(1, end - start);
  cursor.style.left = `calc(${MARGIN.l}px + (100% - ${MARGIN.l + MARGIN.r}px) * ${share})`;
}

// A chart is drawn once it comes into view, since a hidden one has no size.
const waiting = new WeakMap();
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(target);
    draw(target, waiting.get(target), { displayModeBar: false });
  }
});

export function curve({ title, data, layout }) {
  const [plot, cursor] = [element("div", { className: "plot" }), element("div", { className: "cursor" })];
  const unit = layout.yaxis.title.text;
  const fixed = { automargin: false, fixedrange: true };
  const small = {
    ...layout, margin: { ...MARGIN, t: data.length > 3 ? 42 : MARGIN.t, autoexpand: false }, showlegend: data.length > 1,
    xaxis: { ...layout.xaxis, ...fixed, range: span() },
    yaxis: { ...layout.yaxis, ...fixed, title: undefined },
    legend: { x: 0, y: 1, yref: data.length > 3 ? "container" : "paper", yanchor: "top", bgcolor: "#ffffffa0", font: { size: 10 } },
  };
  waiting.set(plot, { data, layout: small });
  watcher.observe(plot);
  Object.assign(cursor.style, { bottom: `${MARGIN.b}px`, height: `${150 - MARGIN.t - MARGIN.b}px` });
  placeCursor(cursor);
  const caption = element("figcaption", {}, title, " ", element("small", { className: "quiet" }, unit));
  return element("figure", {}, caption, plot, cursor);
}

export function forgetCurves(parent) {
  for (const plot of parent.querySelectorAll(".plot")) {
    watcher.unobserve(plot);
    Plotly.purge(plot);
  }
}

on("day", () => document.querySelectorAll(".cursor").forEach(placeCursor));
