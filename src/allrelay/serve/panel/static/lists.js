// The trains and what they did, and the steps so far.

import { order } from "./card.js";
import { button, byId, clock, html, refill } from "./elements.js";
import { on, send, step, tell, unquoted, written } from "./link.js";

const TWICE_MS = 500; // within which a second tap at the same place sends no second train
let listed = "";
let last = { at: null, time: 0 };

function showTrains(trains) {
  const summary = JSON.stringify(trains.map(({ name, doing }) => [name, doing]));
  if (summary === listed) return;
  listed = summary;
  const row = ({ name, state, doing }) =>
    html("div", { class: "tools train-row", "data-train": name },
      html("p", {}, html("b", {}, name), ` ${doing} `, state !== "moving" && button("What now?", () => send("advise", { train: name }))),
      [state === "halted" ? "Go" : "Halt", "Reverse", "Overrun", "Remove"].map((words) => order(words, `${words.toLowerCase()} ${written(name)}`)));
  refill(byId("train-rows"), trains.map(row));
}

on("plant", ({ ends, signals }) => {
  listed = "";
  const where = html("select", { id: "train-end", "aria-label": "Where a train enters" }, ends.map((end) => html("option", {}, end)));
  const figure = (id, label, value) => html("label", {}, html("input", { id, type: "number", min: 1, value: byId(id)?.value ?? value, "aria-label": label }), id.split("-")[1]);
  byId("trains").hidden = !ends.length && !signals.some(({ drawn }) => drawn);
  byId("trains").replaceChildren(
    html("div", { class: "tools" }, where, figure("train-ft", "Length in feet", 300), figure("train-mph", "Speed in mph", 20),
      button("Send in", () => tell("enter", where.value), { id: "send-in" })),
    html("div", { class: "scrolling" }, html("div", { id: "train-rows" }), html("ol", { id: "deeds", "aria-label": "What trains did", reversed: "" })));
});

on("enter", (at) => {
  const twice = at === last.at && Date.now() - last.time < TWICE_MS;
  last = { at, time: Date.now() };
  if (!twice) send("train", { at, options: `length ${byId("train-ft").value}ft, speed ${byId("train-mph").value}mph` });
});

on("state", ({ trains, deeds, log, undone }) => {
  const time = (seconds) => html("time", {}, clock(seconds));
  if (trains) showTrains(trains);
  if (deeds) byId("deeds").replaceChildren(...deeds.map(([seconds, name, what]) => html("li", {}, time(seconds), `${name} ${what}`)).reverse());
  if (log) {
    const entry = ([index, seconds, text]) =>
      html("li", {}, button([time(seconds), unquoted(text)], () => send("back", { to: index }), { title: "Go back to just before this step" }));
    refill(byId("log"), log.map(entry).reverse());
  }
  if (undone) {
    byId("undone").hidden = !undone.length;
    byId("undone").replaceChildren(html("p", {}, "Kept for the next edit, as this circuit cannot do them:"), ...undone.map((text) => html("code", {}, unquoted(text))));
  }
});

byId("order").onsubmit = (event) => {
  event.preventDefault();
  step(byId("order-text").value);
  byId("order-text").select();
};
