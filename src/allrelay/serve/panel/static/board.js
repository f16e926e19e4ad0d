// The track diagram: lights the server's drawing, and moves the trains and the line of light on it.

import { delayOf, follow } from "./delays.js";
import { byId, operable, svg } from "./elements.js";
import { on, plant, send, tell, watch } from "./link.js";
import { angleOf, pushable, toggle, turnable } from "./machine.js";

const BARS = { stop: 0, restricting: 45, approach: -45, clear: 90 };
const diagram = byId("diagram");
const layers = { routes: svg("g"), ahead: svg("g"), trains: svg("g"), exits: svg("g") };
let entrance = null; // the signal whose exits are on offer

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

// Each arm that is clear raises the blade by its share. One that is moving does so as its delay runs.
function semaphore(blade, arms) {
  const targets = new Map();
  const raised = ({ name, state }) => {
    if (state === "CLEAR" || state === "STOP") targets.set(name, state === "STOP");
    const [, part = 0.5] = delayOf(name);
    return state === "CLEAR" ? 1 : state === "STOP" ? 0 : targets.get(name) ? part : 1 - part;
  };
  const show = () => (blade.style.rotate = `${(-arms.map(raised).reduce((sum, part) => sum + part) * 90) / arms.length}deg`);
  for (const arm of arms) {
    watch(arm, show);
    follow(arm, show);
  }
}

function signal(element, item) {
  live(element, item, () => takeExit(item.name, true) || tell("reach", item));
  const heads = element.querySelectorAll(".head");
  const bar = element.querySelector(".bar");
  if (!bar) semaphore(element.querySelector(".blade"), item.arms.map((name) => plant.devices.get(name)));
  watch(item, (state) => {
    const aspect = item.aspects.find(({ name }) => name === state);
    heads.forEach((head, at) => (head.dataset.color = aspect?.colors[at] ?? "none"));
    element.dataset.meaning = item.meaning = aspect?.meaning ?? state;
    if (bar) bar.style.rotate = `${BARS[aspect?.meaning] ?? 0}deg`;
    if (item === entrance && item.meaning !== "stop") offerExits(null);
  });
}

function control(element, device) {
  if (device.positions.length) {
    const turn = turnable(element.querySelector(".face"), device);
    live(element, device, (event) => (event.detail && event.target.matches(".face, .pointer") ? turn(event) : tell("reach", device)));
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

// A double click is one click, also where the first takes an exit.
function end(element) {
  const name = element.dataset.end;
  const words = `Send in a train at ${name}`;
  element.append(svg("title", {}, words));
  operable(element, words, (event) => event.detail > 1 || takeExit(name, false) || tell("enter", name));
}

// Entrance and exit

function takeExit(name, isSignal) {
  if (!entrance?.exits.some((exit) => exit.name === name && exit.signal === isSignal)) return false;
  send("route", { signal: entrance.name, exit: name });
  offerExits(null);
  return true;
}

function offerExits(item) {
  const worked = Object.values(plant.now.works ?? {}).some(({ signals }) => signals.includes(item?.name));
  entrance = item?.kind === "signal" && item.meaning === "stop" && worked ? item : null;
  const ring = ({ name, signal, at: [cx, cy] }) => {
    const words = `Set the route from ${entrance.name} to ${name}`;
    const element = svg("circle", { class: "exit", "data-exit": name, cx, cy, r: 10 }, svg("title", {}, words));
    operable(element, words, () => takeExit(name, signal));
    return element;
  };
  layers.exits.replaceChildren(...(entrance?.exits ?? []).map(ring));
}

function mark(style, key, names) {
  for (const element of diagram.querySelectorAll(`[data-${key}]`)) element.classList.toggle(style, names.includes(element.dataset[key]));
}

on("choose", (item) => {
  offerExits(item);
  for (const [key, kinds] of [["signal", ["signal"]], ["points", ["switch", "lever"]], ["track", ["track"]]]) {
    mark("chosen", key, kinds.includes(item?.kind) ? [item.name] : []);
  }
});

// Pointing at a control lights what it works.
on("point", (name) => {
  const { switches = [], signals = [] } = plant.now.works?.[name] ?? {};
  mark("worked", "signal", signals);
  for (const key of ["points", "switch"]) mark("worked", key, switches);
});

on("plant", (message) => {
  entrance = null;
  if (!message.diagram) return diagram.replaceChildren();
  diagram.innerHTML = message.diagram.marks;
  for (const layer of Object.values(layers)) layer.replaceChildren();
  const above = diagram.querySelector(".signal, .points, .control, .end");
  for (const layer of [layers.routes, layers.ahead, layers.trains]) diagram.insertBefore(layer, above);
  diagram.append(layers.exits);
  const reach = (item) => () => tell("reach", item);
  each("track", plant.devices, (element, track) => live(element, track));
  each("points", plant.devices, (element, machine) => live(element, machine, reach(machine)));
  each("switch", plant.devices, (element, machine) => {
    element.addEventListener("click", (event) => {
      event.stopPropagation();
      reach(machine)();
    });
    watch(machine, (state) => (element.dataset.lie = state === element.dataset.side ? "lined" : /^[NR]$/.test(state) ? "away" : "moving"));
  });
  each("signal", plant.signals, signal);
  each("control", plant.devices, control);
  each("lamp", plant.devices, (element, lamp) => {
    live(element, lamp);
    watch(lamp, (state) => (element.dataset.color = state === "lit" ? lamp.color : "none"));
  });
  diagram.querySelectorAll("[data-end]").forEach(end);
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
  const line = (points) => svg("polyline", { class: "route", points: points.join(" ") });
  for (const key of ["routes", "ahead"]) if (message[key]) layers[key].replaceChildren(...message[key].map(line));
  if (message.trains) layers.trains.replaceChildren(...message.trains.filter(({ points }) => points.length > 1).map(train));
  if (message.ramps) diagram.querySelectorAll(".ramp").forEach((ramp, at) => ramp.classList.toggle("clear", message.ramps[at] === "1"));
});
