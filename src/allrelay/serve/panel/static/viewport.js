// How much of the diagram is in view: fit, zoom, dragging, and the divider under it.

import { byId } from "./elements.js";
import { on } from "./link.js";

const LARGEST = 1.5; // scale at which a diagram is fitted
const DESK = 182; // pixels that are left for the controls, unless the divider is moved
const DRAG = 5; // pixels from which a press is no click
const diagram = byId("diagram");
const view = byId("board-view");
const divider = byId("divider");
let bounds;
let zoom = 1;
let focus = []; // the point of the window about which the buttons zoom
let share = Number(sessionStorage.share) || null; // of the window's height, once the divider has been moved

function height() {
  if (share) return share * innerHeight;
  const room = innerHeight - view.getBoundingClientRect().top - byId("status").offsetHeight - divider.offsetHeight;
  const most = byId("plans").hidden ? Math.min(room - DESK, room * 0.7) : room * 0.3;
  return Math.min(most, bounds[3] * Math.min(byId("board").clientWidth / bounds[2], LARGEST));
}

// The point of the diagram that is at `x`, `y` in the window stays there.
function resize(x, y) {
  if (!bounds) return;
  const frame = view.getBoundingClientRect();
  const before = diagram.getBoundingClientRect();
  x ??= frame.left + frame.width / 2;
  y ??= frame.top + frame.height / 2;
  const tall = Math.floor(Math.max(height(), 40));
  const scale = Math.min(byId("board").clientWidth / bounds[2], tall / bounds[3], LARGEST) * zoom;
  view.style.height = `${tall}px`;
  view.classList.toggle("zoomed", zoom > 1);
  diagram.setAttribute("width", Math.floor(bounds[2] * scale));
  diagram.setAttribute("height", Math.floor(bounds[3] * scale));
  const after = diagram.getBoundingClientRect();
  view.scrollBy(after.left + ((x - before.left) * after.width) / before.width - x, after.top + ((y - before.top) * after.height) / before.height - y);
}

function zoomBy(factor, x, y) {
  zoom = Math.min(Math.max(zoom * factor, 1), 20);
  resize(x, y);
}

on("plant", (message) => {
  bounds = message.diagram?.bounds;
  for (const id of ["board", "divider", "board-tools"]) byId(id).hidden = !bounds;
  if (bounds) diagram.setAttribute("viewBox", bounds.join(" "));
  resize();
});
on("shown", () => resize());
addEventListener("resize", () => resize());

// The button zooms in on the chosen part or, from the whole diagram, on the midst of its signals.
byId("zoom-in").onclick = () => {
  const masts = zoom > 1 ? [] : [...diagram.querySelectorAll(".signal")].sort((one, other) => one.getBBox().x - other.getBBox().x);
  const box = (diagram.querySelector(".chosen") ?? masts[masts.length >> 1])?.getBoundingClientRect();
  if (box) focus = [box.x, box.y];
  zoomBy(1.4, ...focus);
};
byId("zoom-out").onclick = () => zoomBy(1 / 1.4, ...focus);
byId("zoom-fit").onclick = () => zoomBy(0);
byId("show-legend").onclick = ({ target }) => {
  byId("legend").hidden = !byId("legend").hidden;
  target.ariaExpanded = !byId("legend").hidden;
};
view.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(1.2 ** -Math.sign(event.deltaY), event.clientX, event.clientY);
}, { passive: false });

// A drag moves the diagram, and its end is no click on whatever it began on.
let pressed = null;
let dragged = false;
view.addEventListener("pointerdown", (event) => {
  pressed = event;
  dragged = false;
});
view.addEventListener("pointermove", (event) => {
  if (!pressed || event.buttons !== 1) return;
  dragged ||= Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > DRAG;
  if (dragged) focus = [];
  if (dragged && event.pointerType === "mouse") view.scrollBy(-event.movementX, -event.movementY);
});
view.addEventListener("click", (event) => {
  if (dragged && event.detail) event.stopPropagation();
  dragged = false;
}, true);

function divide(pixels) {
  sessionStorage.share = share = Math.min(Math.max(pixels / innerHeight, 0.06), 0.8);
  resize();
}

divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
divider.onpointermove = (event) => divider.hasPointerCapture(event.pointerId) && divide(event.clientY - view.getBoundingClientRect().top);
divider.ondblclick = () => {
  sessionStorage.share = share = null;
  resize();
};
divider.onkeydown = (event) => {
  const by = { ArrowUp: -20, ArrowDown: 20 }[event.key];
  if (by) divide(view.offsetHeight + by);
};
