// The card of the chosen part: its state, its controls, its faults, and why it is as it is.

import { delayOf, timeLeft } from "./delays.js";
import { button, byId, html, refill } from "./elements.js";
import { on, plant, send, step, tell, unquoted, written } from "./link.js";
import { linked } from "./names.js";

const QUIET_MS = 300; // after which an answer that has gone stale is asked for again
let chosen = null;
let asked = false;
let named = new Set(); // what the answer on show speaks of
let asking;
const state = html("span", { class: "state" });
const controls = html("div");
const faults = html("div", { class: "tools" });
const why = html("div", { id: "why" });

export const order = (words, text) => button(unquoted(words), () => step(text));

function orders({ name, kind, family, positions, drawn }) {
  const set = (words, position) => order(words, `set ${written(name)} ${written(position)}`);
  if (positions?.length) return positions.map((position) => set(position, position));
  switch (kind) {
    case "button": return [order("Press", `press ${written(name)}`), set("Hold", "up"), set("Let go", "down")];
    case "clockwork": return [set("Wind", "up"), set("Restore", "down")];
    case "track": return [set("Occupy", "down"), set("Clear", "up")];
    case "fuse": return [order("Repair all, and replace it", "repair all")];
    case "switch": return ["N", "R"].map((side) => order(`Crank to ${side}`, `crank ${written(name)} ${side}`));
    case "signal": return drawn ? [button("Put a train here", () => tell("enter", name))] : [];
    default: return family === "control" ? [set("Up", "up"), set("Down", "down")] : [];
  }
}

// The controls that work a switch or a signal.
export function controlsOf({ name, kind }) {
  const list = kind === "signal" ? "signals" : "switches";
  return Object.entries(plant.now.works ?? {}).filter(([, works]) => works[list].includes(name)).map(([control]) => plant.devices.get(control));
}

function showControls() {
  const own = chosen && chosen.family !== "control" ? controlsOf(chosen) : [];
  const row = (label, ...buttons) => buttons.flat().length > 0 && html("div", { class: "tools" }, label, ...buttons);
  const buttons = own.filter(({ kind }) => kind === "button").map(({ name }) => order(name, `press ${written(name)}`));
  const levers = own.filter(({ kind }) => kind !== "button").map((device) => row(`${device.key ? "Key" : "Lever"} ${device.name}:`, orders(device)));
  const route = ({ name }) => button(name, () => send("route", { signal: chosen.name, exit: name }));
  const cancel = button("Put to Stop", () => send("cancel", { signal: chosen.name }));
  const routes = own.length > 0 && chosen.exits && (chosen.meaning === "stop" ? row("Route to:", chosen.exits.map(route)) : row("", cancel));
  refill(controls, routes, levers, row("Push:", buttons));
}

function showFaults() {
  const failed = (fault) => plant.now.faults?.includes(fault);
  const choice = (fault) => (failed(fault) ? order(`Repair: ${fault}`, `repair ${fault}`) : order(`Fail: ${fault}`, `fault ${fault}`));
  refill(faults, (chosen?.faults ?? []).map(choice));
}

function showState() {
  const [left] = chosen.kind === "signal" ? [] : delayOf(chosen.name);
  const words = `${chosen.state ?? ""}${left ? `, ${timeLeft(left)} left` : ""}`;
  if (state.textContent !== words) state.textContent = words;
}

function choose(item) {
  const focused = byId("chosen").contains(document.activeElement);
  chosen = item;
  asked = false;
  clearTimeout(asking);
  why.textContent = "";
  if (!item) {
    const hints = [
      ...(byId("board").hidden ? [] : ["Click a signal and then an exit, to set a route.", "Click the name of a track’s end, to send in a train."]),
      "Click a switch, a track or a relay, to work it or to ask why.",
    ];
    return refill(byId("chosen"), hints.map((words) => html("p", { class: "hint" }, words)));
  }
  const question = button("Why?", () => ask(item));
  showState();
  showControls();
  showFaults();
  byId("chosen").replaceChildren(
    button("×", () => tell("choose", null), { id: "close", "aria-label": "Close" }),
    html("div", { class: "tools" }, html("h2", { class: "name" }, item.name, " ", state), question),
    why, controls,
    html("div", { class: "tools" }, item.sheet && button(`Plan, sheet ${item.sheet}`, () => tell("seek", item)), orders(item)),
    faults,
    html("p", { class: "hint" }, item.about));
  byId("card").scrollTop = 0;
  if (focused) question.focus();
}

function ask(item) {
  if (item !== chosen) tell("choose", item);
  asked = true;
  send("why", { name: item.name, signal: item.kind === "signal" });
}

on("plant", () => {
  const again = asked;
  choose(chosen && (chosen.kind === "signal" ? plant.signals : plant.devices).get(chosen.name));
  asked = again && Boolean(chosen);
});
on("choose", choose);

// Each name in an explanation leads on to its own device. Places in the file become a line's tooltip.
on("why", ({ name, signal, conclusion, lines }) => {
  if (!asked || name !== chosen.name || signal !== (chosen.kind === "signal")) return;
  clearTimeout(asking);
  named = new Set([chosen]);
  const line = ({ words, style, where }) => html("p", { class: style, title: where || null }, linked(words, ask, named));
  const ontoggle = ({ target }) => (sessionStorage.details = target.open || "");
  const details = html("details", { open: sessionStorage.details || null, ontoggle }, html("summary", {}, "The circuit, step by step"), lines.map(line));
  why.replaceChildren(...conclusion.map(line), details);
});

// An answer goes as soon as it may be stale, and is asked for again once things are quiet.
function goesStale(message) {
  const stepped = message.log || message.faults || "starts" in message || "round" in message;
  return stepped || message.changed.some((item) => named.has(item));
}

on("state", (message) => {
  if (chosen) showState();
  if (message.works || message.changed.includes(chosen)) showControls();
  if (asked && goesStale(message)) {
    why.replaceChildren(html("p", { class: "hint" }, "It is changing. Pause to see why."));
    clearTimeout(asking);
    asking = setTimeout(() => ask(chosen), QUIET_MS);
  }
  if (message.faults) {
    showFaults();
    byId("faults").hidden = !message.faults.length;
    const repair = (fault) => html("div", { class: "tools" }, html("code", {}, unquoted(fault)), !fault.startsWith("retime") && order("Repair", `repair ${fault}`));
    refill(byId("faults"), html("h2", {}, "Faults"), message.faults.map(repair), order("Repair all", "repair all"));
  }
});

// To reach a switch or a signal is to choose it, and to bring its controls into view.
on("reach", (item) => {
  tell("choose", item);
  const own = item.family === "control" ? [item] : controlsOf(item);
  if (own.length) tell("find", own.map(({ name }) => name));
});
