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

/** The bytes that `packed` made into text. */
async function unpack(base64) {
  const raw = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([raw]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

document.getElementById("download")?.addEventListener("click", async ({ target }) => {
  const href = URL.createObjectURL(new Blob([await unpack(target.dataset.csv)], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "orders.csv" }).click();
});
