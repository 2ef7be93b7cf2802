"use strict";

for (const figure of document.querySelectorAll("figure")) {
  draw(figure.querySelector(".plot"), JSON.parse(figure.querySelector("script").textContent));
}

// Plotly follows the window's width but not the paper's, so narrow the page while it is printed.
function setPageWidth(width) {
  document.querySelector("main").style.width = width;
  for (const plot of document.querySelectorAll(".plot")) Plotly.relayout(plot, { autosize: true });
}
addEventListener("beforeprint", () => setPageWidth("186mm"));
addEventListener("afterprint", () => setPageWidth(""));
