// The control machine: levers, keys, plugs, buttons and toggles, each with its lamps.

import { byId, html, inFrameOrder, svg } from "./elements.js";
import { on, plant, step, tell, watch, written } from "./link.js";

const HOLD_MS = 400;
const CONTROLS = new Set(["control", "track"]);

// A click is a press. A button that is held stays pushed until it is let go.
export function pushable(element, device) {
  let timer;
  let held = false;
  const letGo = () => {
    clearTimeout(timer);
    if (held) step(`set ${written(device.name)} down`);
    setTimeout(() => (held = false));
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    timer = setTimeout(() => {
      held = true;
      step(`set ${written(device.name)} up`);
    }, HOLD_MS);
  });
  element.addEventListener("pointerup", letGo);
  element.addEventListener("pointercancel", letGo);
  return () => held || step(`press ${written(device.name)}`);
}

export const toggle = (device) => step(`set ${written(device.name)} ${/^(up|clear)/.test(device.state) ? "down" : "up"}`);

export function angleOf(device, position) {
  const count = device.positions.length;
  if (device.circular) return (device.positions.indexOf(position) * 360) / count;
  const pitch = count <= 3 ? 64 / Math.max(count - 1, 1) : Math.min(26, 300 / count);
  return (device.positions.indexOf(position) - (count - 1) / 2) * pitch;
}

function lamp(name) {
  const device = plant.devices.get(name);
  const element = html("button", { class: "lamp", "data-lamp": name, "data-color": device.color, onclick: () => tell("choose", device) },
    html("i"), html("span", {}, name));
  watch(device, (state) => {
    element.dataset.state = state;
    element.title = element.ariaLabel = `${name}: ${device.color} lamp, ${state}`;
  });
  return element;
}

function handle(device) {
  if (device.key) {
    return [svg("circle", { r: 17, class: "knob" }), svg("path", { d: "M-4 16V-13L0-20L4-13V16z", class: "grip" })];
  }
  return [
    svg("path", { d: "M-5 0L-2.5-27H2.5L5 0z", class: "arm" }),
    svg("rect", { x: -5, y: -33, width: 10, height: 16, rx: 4, class: "knob" }),
    svg("circle", { r: 8, class: "arm" }),
    svg("circle", { r: 2.5, class: "knob" }),
  ];
}

// Positions stand in an arc about the handle or, if there are many or their names are long, in a list.
function lever(device) {
  const { name, positions } = device;
  const plug = device.kind === "selector";
  const arc = !plug && !device.circular && positions.length <= 5 && positions.every((position) => position.length <= 2);
  const move = (position) => position && step(`set ${written(name)} ${written(position)}`);
  const marks = positions.map((position) => {
    const mark = html("button", { role: "radio", "data-position": position, onclick: () => move(position) }, position);
    const turn = (angleOf(device, position) * Math.PI) / 180;
    if (arc) mark.style.translate = `${Math.sin(turn) * 43}px ${-Math.cos(turn) * 43}px`;
    return mark;
  });
  const next = (by) => {
    const at = positions.indexOf(device.state) + by;
    return device.circular ? positions.at(at % positions.length) : positions[at];
  };
  const turning = svg("g", { class: "turning" }, handle(device));
  const picture = svg("svg", { viewBox: `-36 -36 72 ${device.circular ? 72 : 56}`, "aria-hidden": true }, turning);
  picture.addEventListener("click", (event) => {
    const box = picture.getBoundingClientRect();
    const by = event.clientX < box.x + box.width / 2 ? -1 : 1;
    move(next(by) ?? next(-by));
  });
  const onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    move(next(by));
  };
  const group = html("div", { role: "radiogroup", "aria-label": name, class: arc ? `arc ${device.key ? "key" : ""}` : plug ? "list jacks" : "list", onkeydown },
    !plug && picture, html("div", {}, marks));
  watch(device, (state) => {
    if (!positions.includes(state)) return;
    const focused = marks.includes(document.activeElement);
    turning.style.rotate = `${angleOf(device, state)}deg`;
    marks.forEach((mark, at) => {
      mark.ariaChecked = positions[at] === state;
      mark.tabIndex = positions[at] === state ? 0 : -1;
      if (focused && !mark.tabIndex) mark.focus();
    });
  });
  return group;
}

function push(device) {
  const element = html("button", { class: "push", "aria-label": `Push ${device.name}` });
  element.addEventListener("click", pushable(element, device));
  watch(device, (state) => (element.ariaPressed = state === "up"));
  return element;
}

function twoWay(device) {
  const words = html("span");
  const element = html("button", { class: device.kind === "clockwork" ? "clockwork" : "toggle", role: "switch", "aria-label": device.name, onclick: () => toggle(device) },
    html("i"), words);
  watch(device, (state) => {
    element.ariaChecked = /^(up|clear)/.test(state);
    words.textContent = device.kind !== "clockwork" ? state : state.endsWith("R") ? "run down" : state.startsWith("up") ? "running" : "normal";
    element.dataset.state = words.textContent;
  });
  return element;
}

const isSmall = (device) => !device.positions.length && !device.lamps.length;

function unit(device) {
  const control = device.positions.length ? lever(device) : device.kind === "button" ? push(device) : twoWay(device);
  const plate = html("button", { class: "plate", tabindex: -1, title: device.about, onclick: () => tell("choose", device) }, device.name);
  const lamps = device.lamps.length > 0 && html("div", { class: "lamps" }, device.lamps.map(lamp));
  return html("div", { class: isSmall(device) ? "unit small" : "unit", "data-control": device.name }, lamps, control, plate);
}

// Controls whose names start with one number share a bay: the levers, and the small ones in a column beside them.
function bays(controls) {
  const groups = new Map();
  for (const device of controls) {
    const key = /^\d+/.exec(device.name)?.[0] ?? (isSmall(device) ? "" : device.name);
    groups.set(key, [...(groups.get(key) ?? []), device]);
  }
  return [...groups.values()].map((members) => {
    const small = members.filter(isSmall);
    return html("div", { class: "bay" }, members.filter((device) => !isSmall(device)).map(unit),
      small.length > 0 && html("div", { class: "smalls" }, small.map(unit)));
  });
}

on("plant", ({ devices, signals }) => {
  const sorted = devices.toSorted(inFrameOrder);
  const controls = sorted.filter((device) => CONTROLS.has(device.family) && (!device.drawn || device.positions.length));
  const shown = new Set([...devices, ...signals.filter((signal) => signal.drawn)].flatMap((item) => item.lamps));
  const lamps = sorted.filter((device) => device.kind === "lamp" && !device.drawn && !shown.has(device.name));
  const row = (title, style, members) => members.length > 0 && [html("h2", {}, title), html("div", { class: style }, members)];
  const rows = [
    row("Levers and buttons", "frame", bays(controls.filter((device) => device.kind !== "track"))),
    row("Track circuits", "frame", bays(controls.filter((device) => device.kind === "track"))),
    row("Lamps", "frame loose", lamps.map((device) => lamp(device.name))),
  ].filter(Boolean);
  byId("machine").replaceChildren(...(rows.length ? rows.flat() : [html("p", {}, "This circuit has no controls here.")]));
});

on("notice", ({ refused }) => {
  for (const element of document.querySelectorAll("[data-control]")) {
    if (refused?.includes(element.dataset.control)) element.animate({ translate: ["0", "-3px", "3px", "-3px", "0"] }, 250);
  }
});
