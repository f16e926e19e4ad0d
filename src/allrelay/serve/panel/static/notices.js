// What the page has to say: the notice under the diagram, and trouble with the server.

import { button, byId } from "./elements.js";
import { on, plant, send, tell } from "./link.js";
import { linked } from "./names.js";

const PASSING_MS = 10_000;
const TROUBLES = {
  lost: "The panel has lost its server, and is trying again. What you see is out of date.",
  silent: "The server does not answer. It may be suspended or busy. What you see is out of date.",
};
let passing;
let restarted = null;

function show({ text = "", alarm = false, cure = false } = {}) {
  clearTimeout(passing);
  const words = linked(text, (item) => tell("reach", item));
  byId("notice").replaceChildren(...words, cure ? button("Do that", () => send("cure"), { id: "cure" }) : "");
  byId("notice").title = text;
  byId("notice").classList.toggle("alarm", alarm);
}

// One for this tab alone gives way to the plant's own after a while, or at the next step.
on("notice", (notice) => {
  show(notice);
  passing = setTimeout(() => show(plant.now.notice), PASSING_MS);
});

on("state", (message) => {
  if (message.notice) show(message.notice);
  if (message.notice?.refused.length) tell("refused", message.notice.refused);
  if (message.log?.length && restarted) showServer((restarted = null));
});

function showServer(words) {
  byId("server").hidden = !words;
  byId("server").replaceChildren(...(words ?? []));
}

on("trouble", (kind) => {
  document.body.classList.toggle("lost", Boolean(kind));
  showServer(kind ? [TROUBLES[kind]] : restarted);
});

// The page lists only the last steps, so it can offer them again only if those are all.
on("restarted", ({ log = [] }) => {
  const lines = log.flatMap(([, start, text], at) => [`wait ${(start - (log[at - 1]?.[3] ?? 0)).toFixed(6)}s`, text]);
  const again = log[0]?.[0] === 0 && button("Do my steps again", () => send("redo", { text: lines.join("\n") }));
  const dismiss = button("×", () => showServer((restarted = null)), { "aria-label": "Dismiss" });
  restarted = ["The server has been restarted, and the plant began again from power-up. ", again || "", dismiss];
  showServer(restarted);
});
