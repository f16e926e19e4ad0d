// The page as a whole: the clock and its controls, scenarios, notices, tabs and keys.

import { byId, clock, html } from "./elements.js";
import { connect, on, plant, send, tell } from "./link.js";
import "./machine.js";
import "./board.js";
import "./rack.js";
import "./plans.js";
import "./side.js";

const TABS = ["machine", "rack", "plans"];
const LARGEST_FILE = 100_000;

function notice(text, alarm = false) {
  byId("notice").textContent = byId("notice").title = text;
  byId("notice").classList.toggle("alarm", alarm);
}

on("show", (shown) => {
  for (const tab of TABS) {
    byId(tab).hidden = tab !== shown;
    byId(`tab-${tab}`).ariaSelected = tab === shown;
  }
  byId("sheet-tools").hidden = shown !== "plans";
  sessionStorage.tab = shown;
  tell("shown");
});

on("plant", ({ title, scenarios }) => {
  document.title = byId("title").textContent = title;
  byId("scenario").replaceChildren(...scenarios.map((name, value) => html("option", { value }, name)));
  byId("scenario").hidden = byId("play").hidden = !scenarios.length;
  document.body.classList.remove("lost");
});

on("state", (message) => {
  const { time, round, running, speed } = plant.now;
  byId("clock").textContent = round ? `${clock(time)} round ${round}` : clock(time);
  if ("running" in message) byId("run").textContent = running ? "Pause" : "Run";
  if ("speed" in message) byId("speed").value = speed;
  if ("notice" in message) tell("notice", message.notice);
  for (const id of ["diagnostic", "problem"]) {
    if (!(id in message)) continue;
    byId(id).textContent = message[id];
    byId(id).hidden = !message[id];
  }
  if (message.problem) byId("problem").scrollIntoView({ block: "nearest" });
});

on("notice", ({ text, alarm }) => notice(text, alarm));
on("lost", () => {
  document.body.classList.add("lost");
  notice("The panel has lost its server, and is trying again.", true);
});

on("saved", ({ name, text }) => {
  const link = html("a", { download: name, href: URL.createObjectURL(new Blob([text], { type: "text/plain" })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
});

byId("run").onclick = () => send(plant.now.running ? "pause" : "run");
byId("speed").onchange = () => send("speed", { times: Number(byId("speed").value) });
byId("play").onclick = () => send("play", { number: Number(byId("scenario").value) });
byId("open").onclick = () => byId("file").click();
byId("file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (file?.size > LARGEST_FILE) notice(`${file.name} is too large to open here. Start the panel on it instead.`, true);
  else if (file) send("open", { text: await file.text() });
  target.value = "";
};
for (const id of ["back", "round", "restart", "save"]) byId(id).onclick = () => send(id);
for (const tab of TABS) byId(`tab-${tab}`).onclick = () => tell("show", tab);

addEventListener("keydown", (event) => {
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  const id = { p: "run", ".": "round", ",": "back", "/": "search" }[event.key];
  if (!id) return;
  event.preventDefault();
  if (id === "search") byId(id).select();
  else byId(id).click();
});

tell("show", sessionStorage.tab ?? "machine");
connect();
