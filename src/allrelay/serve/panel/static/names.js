// Turns the names in a sentence into links to their devices and signals.

import { button, html } from "./elements.js";
import { on, plant } from "./link.js";

const PLAIN = String.raw`[\p{L}\p{N}_]+(?:-[\p{L}\p{N}_]+)*`;
const KINDS = /^(lever|key|switch|track|button|selector|input|clockwork|release|push|put|timer|relay)$/i;
let names;
let spaceless;

on("plant", () => {
  const whole = new RegExp(`^${PLAIN}$`, "u");
  const quoted = [...plant.devices.keys(), ...plant.signals.keys()].filter((name) => !whole.test(name)).sort((one, other) => other.length - one.length);
  const escaped = quoted.map((name) => `${name.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&")}(?![\\p{L}\\p{N}_])`);
  names = new RegExp(`(${[...escaped, PLAIN].join("|")})`, "u");
  spaceless = new RegExp(`(?:${[...escaped, "\\S"].join("|")})+`, "gu");
});

// A bare number is a name only after a word such as "lever". After "to" or "at" comes a position, and after "train" a train.
function itemOf(name, before) {
  if (/^signal$/i.test(before)) return plant.signals.get(name);
  if (/^(train|wait)$/i.test(before) || (/^(to|at|lies|locked)$/.test(before) && name.length < 2)) return null;
  return /\D/.test(name) || KINDS.test(before) ? (plant.devices.get(name) ?? plant.signals.get(name)) : null;
}

// `follow` is called with the item of a link that is clicked. Each item that is named is added to `named`.
export function linked(sentence, follow, named = new Set()) {
  const words = sentence.match(spaceless) ?? [];
  return words.flatMap((word, at) => {
    const piece = (name) => {
      const item = itemOf(name, words[at - 1] ?? "");
      if (item) named.add(item);
      return item ? button(name, () => follow(item), { class: "link" }) : name;
    };
    return [html("span", { class: "word" }, word.split(names).map(piece)), " "];
  });
}
