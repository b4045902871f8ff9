"use strict";

for (const slider of document.querySelectorAll(".slider")) {
  const input = slider.querySelector("input");
  const follow = () => slider.style.setProperty("--at", `${input.value}%`);
  input.addEventListener("input", follow);
  follow();
}

for (const plot of document.querySelectorAll(".plot")) {
  const readings = JSON.parse(plot.dataset.readings);
  const svg = plot.querySelector("svg");
  const output = plot.querySelector("output");
  const resting = output.textContent;
  svg.addEventListener("pointermove", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse()).x;
    const [x, text] = readings.reduce((a, b) => (Math.abs(b[0] - at) < Math.abs(a[0] - at) ? b : a));
    svg.querySelector(".cursor").setAttribute("transform", `translate(${x})`);
    output.textContent = text;
  });
  svg.addEventListener("pointerleave", () => (output.textContent = resting));
}
