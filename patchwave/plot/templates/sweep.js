"use strict";

const byId = (id) => document.getElementById(id);
const { statistics, cells } = JSON.parse(byId("data").textContent);

// Text only ever goes in through textContent, so a user's names cannot become markup.
function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function statisticRow(name, value) {
  const row = document.createElement("div");
  row.append(element("dt", name), element("dd", value));
  return row;
}

function show(button) {
  const cell = cells[button.dataset.cell];
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  button.setAttribute("aria-current", "true");

  byId("place").textContent = cell.place;
  byId("verdicts").textContent = button.title;
  byId("runs").textContent = `(${cell.runs})`;
  byId("reason").textContent = cell.reason;
  byId("command").textContent = cell.command;
  byId("thumbnail").hidden = !cell.image;
  if (cell.image) byId("thumbnail").src = cell.image;
  byId("caption").textContent =
    `Typical run ${cell.run}: ${cell.image ? "hosts when last present" : "no thumbnail"}.`;
  const values = cell.values.split(" ");
  byId("statistics").replaceChildren(...statistics.map((name, i) => statisticRow(name, values[i])));

  byId("prompt").hidden = true;
  byId("detail").hidden = false;
}

byId("maps").addEventListener("click", ({ target }) => {
  if (target.dataset.cell) show(target);
});
