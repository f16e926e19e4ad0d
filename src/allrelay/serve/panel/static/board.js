// The track diagram: lights the server's drawing, and moves the trains on it.

import { byId, operable, svg } from "./elements.js";
import { on, plant, tell, watch } from "./link.js";
import { angleOf, pushable, toggle } from "./machine.js";

const SMALLEST = 0.5; // a diagram that does not fit at this scale scrolls instead
const READABLE = 0.7;
const BARS = { stop: 0, restricting: 45, approach: -45, clear: 90 };
const diagram = byId("diagram");
const view = byId("board-view");
let bounds;
let zoom = 1;
let trains;

function resize() {
  if (!bounds) return;
  const controls = [...byId("machine").children].reduce((sum, row) => sum + row.offsetHeight + 12, 0);
  const spare = byId("machine").hidden ? 0 : innerHeight - 150 - Math.max(controls, 160);
  const height = byId("plans").hidden ? Math.max(innerHeight * 0.5, spare) : innerHeight * 0.26;
  const fit = Math.min((byId("board").clientWidth - 2) / bounds[2], height / bounds[3]);
  const scale = Math.min(fit >= SMALLEST || !byId("plans").hidden ? Math.max(fit, 0.35) : READABLE, 1.35) * zoom;
  const middle = [(view.scrollLeft + view.clientWidth / 2) / view.scrollWidth, (view.scrollTop + view.clientHeight / 2) / view.scrollHeight];
  view.style.maxHeight = `${height + 18}px`;
  diagram.setAttribute("width", Math.floor(bounds[2] * scale));
  diagram.setAttribute("height", Math.floor(bounds[3] * scale));
  view.scrollTo(middle[0] * view.scrollWidth - view.clientWidth / 2, middle[1] * view.scrollHeight - view.clientHeight / 2);
}

// Wires each element that has the attribute `data-KEY` to the item that it names.
function each(key, items, wire) {
  for (const element of diagram.querySelectorAll(`[data-${key}]`)) wire(element, items.get(element.dataset[key]));
}

function live(element, item, onclick = () => tell("choose", item)) {
  const title = element.appendChild(svg("title"));
  operable(element, item.name, onclick);
  watch(item, (state) => {
    element.dataset.state = state;
    title.textContent = `${item.name}: ${state}`;
    element.setAttribute("aria-label", title.textContent);
  });
}

function signal(element, item) {
  live(element, item);
  const heads = element.querySelectorAll(".head");
  watch(item, (state) => {
    const aspect = item.aspects.find(({ name }) => name === state);
    heads.forEach((head, at) => (head.dataset.color = aspect?.colors[at] ?? "none"));
    element.dataset.meaning = aspect?.meaning ?? state;
    element.querySelector(".bar").style.rotate = `${BARS[aspect?.meaning] ?? 0}deg`;
  });
}

function control(element, device) {
  if (device.positions.length) {
    live(element, device);
    watch(device, (state) => {
      if (device.positions.includes(state)) element.querySelector(".pointer").style.rotate = `${angleOf(device, state)}deg`;
    });
  } else {
    live(element, device, device.kind === "button" ? pushable(element, device) : () => toggle(device));
  }
  const lamps = device.lamps.map((name) => plant.devices.get(name));
  const light = () => (element.dataset.color = lamps.find(({ state }) => state === "lit")?.color ?? "none");
  for (const lamp of lamps) watch(lamp, light);
}

on("plant", (message) => {
  byId("board").hidden = !message.diagram;
  const first = !bounds;
  bounds = message.diagram?.bounds;
  if (!bounds) return diagram.replaceChildren();
  diagram.setAttribute("viewBox", bounds.join(" "));
  diagram.innerHTML = message.diagram.marks;
  trains = svg("g");
  diagram.insertBefore(trains, diagram.querySelector(".signal, .points, .control, .end"));
  each("track", plant.devices, (element, track) => live(element, track));
  each("points", plant.devices, (element, machine) => live(element, machine));
  each("switch", plant.devices, (element, machine) =>
    watch(machine, (state) => (element.dataset.lie = state === element.dataset.side ? "lined" : /^[NR]$/.test(state) ? "away" : "moving")));
  each("signal", plant.signals, signal);
  each("control", plant.devices, control);
  each("lamp", plant.devices, (element, lamp) => {
    live(element, lamp);
    watch(lamp, (state) => (element.dataset.color = state === "lit" ? lamp.color : "none"));
  });
  for (const element of diagram.querySelectorAll("[data-end]")) {
    const words = `Send in a train at ${element.dataset.end}`;
    element.append(svg("title", {}, words));
    operable(element, words, () => tell("enter", element.dataset.end));
  }
  resize();
  const masts = [...diagram.querySelectorAll(".signal")].sort((one, other) => one.getBBox().x - other.getBBox().x);
  if (first) masts[masts.length >> 1]?.scrollIntoView({ block: "center", inline: "center" });
});

function train({ name, points }) {
  const [[x, y], [behindX, behindY]] = points;
  const turn = Math.atan2(y - behindY, x - behindX);
  const words = name.slice(0, 10);
  const back = 11 + 3.4 * words.length;
  return svg("g", { class: "train", "data-train": name },
    svg("polyline", { points: points.join(" ") }),
    svg("path", { d: "M-7-8L4 0L-7 8z", transform: `translate(${x} ${y}) rotate(${(turn * 180) / Math.PI})` }),
    svg("text", { x: x - Math.cos(turn) * back, y: y + 3.5 - Math.sin(turn) * 15 }, words));
}

on("state", (message) => {
  if (!bounds) return;
  if (message.trains) trains.replaceChildren(...message.trains.filter(({ points }) => points.length > 1).map(train));
  if (message.ramps) diagram.querySelectorAll(".ramp").forEach((ramp, at) => ramp.classList.toggle("clear", message.ramps[at] === "1"));
});

for (const [id, factor] of [["zoom-in", 1.25], ["zoom-out", 0.8]]) {
  byId(id).onclick = () => {
    zoom = Math.min(Math.max(zoom * factor, 0.15), 5);
    resize();
  };
}
view.onpointermove = (event) => {
  if (event.buttons === 1 && event.pointerType === "mouse") view.scrollBy(-event.movementX, -event.movementY);
};
addEventListener("resize", resize);
on("shown", resize);
