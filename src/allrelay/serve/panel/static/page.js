// The page as a whole: the clock and its controls, scenarios, tabs and keys.

import { byId, clock, html } from "./elements.js";
import { connect, on, plant, send, tell } from "./link.js";
import "./notices.js";
import "./tour.js";
import "./viewport.js";
import "./board.js";
import "./rack.js";
import "./plans.js";
import "./lists.js";

const TABS = ["machine", "rack", "plans"];
const LARGEST_FILE = 100_000;

on("show", (shown) => {
  for (const tab of TABS) {
    byId(tab).hidden = tab !== shown;
    byId(`tab-${tab}`).ariaSelected = tab === shown;
  }
  byId("sheet-tools").hidden = byId("meter").hidden = shown !== "plans";
  document.body.dataset.tab = shown;
  sessionStorage.tab = shown;
  tell("shown");
});

on("plant", ({ title, scenarios }) => {
  document.title = byId("title").textContent = title;
  byId("scenario").replaceChildren(...scenarios.map((name, value) => html("option", { value }, name)));
  byId("scenario").hidden = byId("play").hidden = !scenarios.length;
});

on("state", (message) => {
  const { time, round, running, held, problem, speed } = plant.now;
  byId("clock").textContent = round ? `${clock(time)} round ${round}` : clock(time);
  if ("running" in message) byId("run").textContent = running ? "Pause" : "Run";
  if ("speed" in message) byId("speed").value = speed;
  if (["running", "held", "problem"].some((key) => key in message)) {
    byId("paused").textContent = problem ? "Stopped" : !running ? "Paused" : "Waiting for you";
    byId("paused").hidden = running && !held;
    document.body.classList.toggle("paused", !running);
  }
  for (const id of ["diagnostic", "problem"]) {
    if (!(id in message)) continue;
    byId(id).textContent = message[id];
    byId(id).hidden = !message[id];
  }
  if ("diagnostic" in message) tell("shown");
  if (message.problem) byId("problem").scrollIntoView({ block: "nearest" });
});

on("saved", ({ name, text, beside }) => {
  const link = html("a", { download: name, href: URL.createObjectURL(new Blob([text], { type: "text/plain" })) });
  link.click();
  if (beside) tell("notice", { text: `Saved as ${name}. Put it beside ${beside}, which it includes.` });
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
});

byId("run").onclick = () => send(plant.now.running ? "pause" : "run");
byId("speed").onchange = () => send("speed", { times: Number(byId("speed").value) });
byId("play").onclick = () => send("play", { number: Number(byId("scenario").value) });
byId("open").onclick = () => byId("file").click();
byId("file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (file?.size > LARGEST_FILE) tell("notice", { text: `${file.name} is too large to open here. Start the panel on it instead.`, alarm: true });
  else if (file) send("open", { text: await file.text() });
  target.value = "";
};
for (const id of ["back", "round", "restart", "save"]) byId(id).onclick = () => send(id);
for (const tab of TABS) byId(`tab-${tab}`).onclick = () => tell("show", tab);

addEventListener("keydown", (event) => {
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  const id = { p: "run", ".": "round", ",": "back", "/": "search", Escape: "close" }[event.key];
  if (!byId(id)) return;
  event.preventDefault();
  if (id === "search") byId(id).select();
  else byId(id).click();
});

tell("show", sessionStorage.tab ?? "machine");
connect();
