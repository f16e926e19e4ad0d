// Live circuit plans: contacts move, the path of the current is lit, a contact leads to its coil, and a click puts the meter on.

import { byId, html, operable, svg } from "./elements.js";
import { on, plant, send, tell } from "./link.js";

const chooser = byId("sheet");
let wanted = Number(sessionStorage.sheet ?? 1);
let sought = null;
let parts = [];
let leads = [];

function turnTo(number) {
  wanted = sessionStorage.sheet = chooser.value = Math.min(Math.max(Number(number), 1), chooser.length);
  send("sheet", { number: byId("plans").hidden ? 0 : wanted });
}

function point() {
  const marked = parts.filter(({ dataset }) => (dataset.coil ?? dataset.contact) === sought);
  for (const part of parts) part.classList.toggle("sought", marked.includes(part));
  return marked.find(({ dataset }) => dataset.coil) ?? marked[0];
}

function measure(element, kind, number) {
  byId("plans").querySelector(".probed")?.classList.remove("probed");
  element.classList.add("probed");
  send("meter", { on: kind, number });
}

on("plant", ({ sheets }) => {
  chooser.replaceChildren(...sheets.map((subject, at) => html("option", { value: at + 1 }, `${at + 1}: ${subject}`)));
  turnTo(wanted);
});

on("sheet", (message) => {
  const focused = byId("plans").contains(document.activeElement);
  byId("plans").innerHTML = message.svg;
  byId("plans").firstChild.setAttribute("role", "group");
  parts = [...byId("plans").querySelectorAll(".part")];
  leads = [...byId("plans").querySelectorAll(".lead")];
  parts.forEach((part, at) => {
    const device = plant.devices.get(part.dataset.coil ?? part.dataset.contact);
    part.prepend(svg("rect", { class: "reach", x: -26, y: -26, width: 52, height: 48, rx: 5 }));
    operable(part, part.querySelector("title")?.textContent ?? "Measure", () => {
      measure(part, "part", at);
      if (device) tell("choose", device);
      if (part.dataset.contact && device.coil) tell("seek", device);
    });
  });
  leads.forEach((lead, at) => {
    const reach = svg("path", { class: "wire-reach", d: lead.getAttribute("d"), "data-lead": at });
    reach.onclick = () => measure(reach, "lead", at);
    lead.before(reach);
  });
  const target = point();
  target?.scrollIntoView({ block: "center", inline: "nearest" });
  if (focused) target?.focus({ preventScroll: true });
});

on("state", ({ sheet, meter }) => {
  if (meter !== undefined) byId("meter").textContent = meter || "Click a wire or a load for its voltage and current.";
  if (!sheet) return;
  parts.forEach((part, at) => {
    part.classList.toggle("live", sheet.live[at] === "1");
    if (!part.dataset.contact) return;
    part.classList.toggle("made", sheet.closed[at] === "1");
    part.classList.toggle("open", sheet.closed[at] !== "1");
  });
  leads.forEach((lead, at) => lead.classList.toggle("live", sheet.leads[at] === "1"));
});

on("choose", (item) => {
  sought = item?.name ?? null;
  point();
});
on("seek", (device) => {
  wanted = device.sheet;
  tell("show", "plans");
});
on("show", () => setTimeout(() => chooser.length && turnTo(wanted)));

chooser.onchange = () => turnTo(chooser.value);
byId("sheet-before").onclick = () => turnTo(wanted - 1);
byId("sheet-after").onclick = () => turnTo(wanted + 1);
