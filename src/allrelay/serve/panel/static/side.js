// The side of the page: the chosen part and why it is as it is, the trains, the faults, and the steps so far.

import { button, byId, clock, html, refill } from "./elements.js";
import { on, plant, send, step, tell, unquoted, written } from "./link.js";

let chosen = null;
let welcome = [];
let listed = "";
const state = html("span", { class: "state" });
const faults = html("div", { class: "tools" });
const why = html("div", { id: "why" });
const order = (words, text) => button(unquoted(words), () => step(text));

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

function showFaults() {
  const failed = (fault) => plant.now.faults?.includes(fault);
  const choice = (fault) => (failed(fault) ? order(`Repair: ${fault}`, `repair ${fault}`) : order(`Fail: ${fault}`, `fault ${fault}`));
  refill(faults, (chosen?.faults ?? []).map(choice));
}

// What stands at the side until something is chosen.
function welcoming({ opening, scenarios }) {
  const entry = ({ text, wait }) => html("li", { class: wait ? "hint" : "tools" }, wait ? unquoted(text) : order(text, text));
  const start = [
    html("h2", {}, "To begin"),
    html("p", {}, `Work the controls, or click these steps in turn. They are the start of “${scenarios[0]}”.`),
    html("ol", { id: "opening" }, opening.map(entry)),
  ];
  return [...(opening.length ? start : []), html("p", { class: "hint" }, "Click a signal, a track, a switch or a relay to ask why.")];
}

function choose(item) {
  const focused = byId("chosen").contains(document.activeElement);
  chosen = item;
  why.textContent = "";
  if (!item) return refill(byId("chosen"), welcome);
  const asking = button("Why?", () => ask(item));
  state.textContent = item.state ?? "";
  showFaults();
  byId("chosen").replaceChildren(
    button("×", () => tell("choose", null), { id: "close", "aria-label": "Close" }),
    html("h2", { class: "name" }, item.name, " ", state),
    html("p", { class: "hint" }, item.about),
    html("div", { class: "tools" },
      asking,
      item.sheet && button(`Plan, sheet ${item.sheet}`, () => tell("seek", item)),
      orders(item)),
    faults, why);
  if (focused) asking.focus();
}

function ask(item) {
  if (item !== chosen) tell("choose", item);
  send("why", { name: item.name, signal: item.kind === "signal" });
}

function showTrains(trains) {
  const summary = JSON.stringify(trains.map(({ name, state }) => [name, state]));
  if (summary === listed) return;
  listed = summary;
  const row = ({ name, state }) =>
    html("div", { class: "tools train-row", "data-train": name }, html("p", {}, html("b", {}, name), ` is ${state}`),
      ["Halt", "Go", "Reverse", "Overrun", "Remove"].map((words) => order(words, `${words.toLowerCase()} ${written(name)}`)));
  refill(byId("train-rows"), trains.map(row));
}

on("plant", (message) => {
  const { ends } = message;
  welcome = welcoming(message);
  listed = "";
  const where = html("select", { id: "train-end", "aria-label": "Where a train enters" }, ends.map((end) => html("option", {}, end)));
  const figure = (id, label, value) => html("label", {}, html("input", { id, type: "number", min: 1, value, "aria-label": label }), id.split("-")[1]);
  byId("trains").hidden = !ends.length && !message.signals.some(({ drawn }) => drawn);
  byId("trains").replaceChildren(
    html("h2", {}, "Trains"),
    html("div", { class: "tools" }, where, figure("train-ft", "Length in feet", 300), figure("train-mph", "Speed in mph", 20),
      button("Send in", () => tell("enter", where.value), { id: "send-in" })),
    html("div", { id: "train-rows" }));
  choose(chosen && (chosen.kind === "signal" ? plant.signals : plant.devices).get(chosen.name));
});

on("choose", choose);
on("enter", (at) => send("train", { at, options: `length ${byId("train-ft").value}ft, speed ${byId("train-mph").value}mph` }));

// Each name in an explanation leads on to its own device. Places in the file become a line's tooltip.
on("why", ({ lines }) => {
  const piece = (word) => {
    const item = /\D/.test(word) && plant.devices.get(word);
    return item ? button(word, () => ask(item)) : word;
  };
  const plain = String.raw`[\p{L}\p{N}_]+(?:-[\p{L}\p{N}_]+)*`;
  const whole = new RegExp(`^${plain}$`, "u");
  const quoted = [...plant.devices.keys()].filter((name) => !whole.test(name)).sort((one, other) => other.length - one.length);
  const escaped = quoted.map((name) => `${name.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&")}(?![\\p{L}\\p{N}_])`);
  const names = new RegExp(`(${[...escaped, plain].join("|")})`, "u");
  const spaceless = new RegExp(`(?:${[...escaped, "\\S"].join("|")})+`, "gu");
  const unbroken = (word) => [html("span", {}, word.split(names).map(piece)), " "];
  const line = ({ words, style, where }) => html("p", { class: style, title: where || null }, (words.match(spaceless) ?? []).flatMap(unbroken));
  why.replaceChildren(...lines.map(line));
});

on("state", (message) => {
  if (chosen) state.textContent = chosen.state;
  if (message.trains) showTrains(message.trains);
  if (message.faults) {
    showFaults();
    byId("faults").hidden = !message.faults.length;
    const repair = (fault) => html("div", { class: "tools" }, html("code", {}, unquoted(fault)), !fault.startsWith("retime") && order("Repair", `repair ${fault}`));
    refill(byId("faults"), html("h2", {}, "Faults"), message.faults.map(repair), order("Repair all", "repair all"));
  }
  if (message.log) {
    const entry = ([index, time, text]) =>
      html("li", {}, button([html("time", {}, clock(time)), unquoted(text)], () => send("back", { to: index }), { title: "Go back to just before this step" }));
    refill(byId("log"), message.log.map(entry).reverse());
  }
});

byId("order").onsubmit = (event) => {
  event.preventDefault();
  step(byId("order-text").value);
  byId("order-text").select();
};
