// The relay rack: every device and signal with its state, and a search.

import { follow, timeLeft } from "./delays.js";
import { byId, html, inFrameOrder } from "./elements.js";
import { on, tell, watch } from "./link.js";

const SHELVES = [
  ["Relays", "relay"],
  ["Machines", "machine"],
  ["Signals", "signal"],
  ["Track circuits", "track"],
  ["Lamps", "lamp"],
  ["Controls", "control"],
];

function tile(item) {
  const words = html("span");
  const element = html("button", { class: "relay", "data-name": item.name, title: item.about, onclick: () => tell("choose", item) },
    html("i"), html("b", {}, item.name), words);
  watch(item, (state) => {
    words.textContent = state;
    element.dataset.state = state.split(" ")[0];
  });
  if (item.kind !== "signal") follow(item, (left) => (words.textContent = left ? `${item.state}, ${timeLeft(left)} left` : item.state));
  return element;
}

// Any part of a name matches; with a `*`, the whole name must.
function search() {
  const wanted = byId("search").value.trim();
  const pattern = wanted.split("*").map((piece) => piece.replace(/[^\p{L}\p{N}_-]/gu, "\\W")).join(".*");
  const test = new RegExp(wanted.includes("*") ? `^${pattern}$` : pattern, "iu");
  for (const shelf of byId("rack").querySelectorAll("section")) {
    for (const element of shelf.lastChild.children) element.hidden = !test.test(element.dataset.name);
    shelf.hidden = !shelf.querySelector(".relay:not([hidden])");
  }
}

on("plant", ({ devices, signals }) => {
  const items = [...devices, ...signals].sort(inFrameOrder);
  const shelf = ([title, family]) =>
    html("section", {}, html("h2", {}, title), html("div", { class: "shelf" }, items.filter((item) => item.family === family).map(tile)));
  byId("rack").replaceChildren(...SHELVES.map(shelf));
  search();
});

byId("search").oninput = () => {
  tell("show", "rack");
  search();
};
byId("search").onkeydown = (event) => {
  const found = [...byId("rack").querySelectorAll(".relay:not([hidden])")];
  const exact = found.find(({ dataset }) => dataset.name.toLowerCase() === event.target.value.trim().toLowerCase());
  if (event.key === "Enter") (exact ?? found[0])?.click();
};
