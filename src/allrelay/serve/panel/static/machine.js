// The control machine: levers, keys, plugs, buttons and toggles, each with its lamps.

import { follow, timeLeft } from "./delays.js";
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

const moveTo = ({ name }, position) => position && step(`set ${written(name)} ${written(position)}`);

function neighbor(device, by) {
  const at = device.positions.indexOf(device.state) + by;
  return device.circular ? device.positions.at(at % device.positions.length) : device.positions[at];
}

// A click on one side of a handle moves it that way: a key by one position, and a lever that dwells by its whole stroke.
export const turnable = (element, device) => (event) => {
  const box = element.getBoundingClientRect();
  const side = event.clientX < box.x + box.width / 2 ? -1 : 1;
  const by = neighbor(device, side) ? side : -side;
  moveTo(device, device.stroke ? device.positions.at(by > 0 ? -1 : 0) : neighbor(device, by));
};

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
    return [
      svg("circle", { r: 18, class: "escutcheon" }),
      svg("circle", { r: 13, class: "knob" }),
      svg("path", { d: "M-5 15V-12L0-21L5-12V15z", class: "grip" }),
      svg("path", { d: "M0-17V-4", class: "index" }),
    ];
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
  const marks = positions.map((position) => {
    const mark = html("button", { role: "radio", "data-position": position, onclick: () => moveTo(device, position) }, position);
    const turn = (angleOf(device, position) * Math.PI) / 180;
    if (arc) mark.style.translate = `${Math.sin(turn) * 43}px ${-Math.cos(turn) * 43}px`;
    return mark;
  });
  const turning = svg("g", { class: "turning" }, handle(device));
  const picture = svg("svg", { viewBox: `-36 -36 72 ${device.circular ? 72 : 56}`, "aria-hidden": true }, turning);
  picture.addEventListener("click", turnable(picture, device));
  const onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    moveTo(device, neighbor(device, by));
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
  const element = html("button", { class: "toggle", role: "switch", "aria-label": device.name, onclick: () => toggle(device) }, html("i"), words);
  watch(device, (state) => {
    element.ariaChecked = /^(up|clear)/.test(state);
    words.textContent = element.dataset.state = state;
  });
  return element;
}

// It is wound with a click. Its hand then runs back to zero, and the dial shows the time that is left.
function clockwork(device) {
  const [dial, words] = [html("i"), html("span")];
  const element = html("button", { class: "clockwork", role: "switch", "aria-label": device.name, onclick: () => toggle(device) }, dial, words);
  const show = (left, part = 1) => {
    element.dataset.state = device.state?.endsWith("R") ? "run down" : device.state?.startsWith("up") ? "running" : "normal";
    element.ariaChecked = element.dataset.state !== "normal";
    words.textContent = left ? timeLeft(left) : element.dataset.state;
    dial.style.setProperty("--left", `${(1 - part) * 330}deg`);
  };
  watch(device, () => show());
  follow(device, show);
  return element;
}

const isSmall = (device) => !device.positions.length && !device.lamps.length && device.kind !== "clockwork";

function unit(device) {
  const control = device.positions.length ? lever(device) : ({ button: push, clockwork }[device.kind] ?? twoWay)(device);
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

const units = (names) => [...byId("machine").querySelectorAll("[data-control]")].filter(({ dataset }) => names.includes(dataset.control));

on("refused", (names) => {
  for (const element of units(names)) element.animate({ translate: ["0", "-3px", "3px", "-3px", "0"] }, 250);
});

on("choose", () => byId("machine").querySelectorAll(".sought").forEach((element) => element.classList.remove("sought")));

on("find", (names) => {
  const found = units(names);
  for (const element of found) element.classList.add("sought");
  if (found.length && byId("plans").hidden) tell("show", "machine");
  found[0]?.scrollIntoView({ block: "nearest" });
});

// A lever that is on its way shows where it is bound.
on("state", ({ strokes }) => {
  if (!strokes) return;
  byId("machine").querySelectorAll(".bound").forEach((mark) => mark.classList.remove("bound"));
  for (const element of units(Object.keys(strokes))) {
    for (const mark of element.querySelectorAll("[data-position]")) mark.classList.toggle("bound", mark.dataset.position === strokes[element.dataset.control]);
  }
});

let pointed;
for (const type of ["pointerover", "focusin"]) {
  addEventListener(type, ({ target }) => {
    const name = target.closest?.("[data-control]")?.dataset.control;
    if (name !== pointed) tell("point", (pointed = name));
  });
}
