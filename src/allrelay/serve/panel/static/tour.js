// The tour: a strip of steps, which are ticked off as they are done.

import { button, byId, html } from "./elements.js";
import { on, plant, send, tell } from "./link.js";

let steps = [];

on("plant", ({ tour }) => {
  steps = tour;
  byId("tour").hidden = !steps.length || sessionStorage.tourHidden === plant.server;
  const entry = ({ words, wait }) =>
    html("li", { class: wait ? "wait" : "move" }, button(words, () => send("tour", { start: plant.now.tour === null }), { title: wait ? "Skip the wait" : "Do it" }));
  byId("opening").replaceChildren(...steps.map(entry), html("li", { class: "last" }, "That is the tour."));
});

on("state", (message) => {
  if (!("tour" in message || "log" in message)) return;
  const { tour, log } = plant.now;
  const next = tour ?? (log.length ? -1 : 0);
  byId("tour-again").hidden = next >= 0 && next < steps.length;
  [...byId("opening").children].forEach((entry, at) => {
    entry.classList.toggle("done", at < next);
    entry.ariaCurrent = at === next ? "step" : null;
    entry.firstElementChild?.toggleAttribute("disabled", at !== next);
  });
  const before = byId("opening").children[Math.max(next - 1, 0)];
  if (before) byId("opening").scrollLeft = before.offsetLeft;
});

byId("tour-again").onclick = () => send("tour", { start: true });
byId("tour-close").onclick = () => {
  sessionStorage.tourHidden = plant.server;
  byId("tour").hidden = true;
  tell("shown");
};
