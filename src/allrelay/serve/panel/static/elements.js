// Makes elements. Words always go in as text, never as markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (words, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, words);

// Lets a piece of a drawing take the focus, and answer Enter and Space as it does a click.
export function operable(element, label, onclick) {
  fill(element, { tabindex: 0, role: "button", "aria-label": label, onclick }, []);
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    element.dispatchEvent(new MouseEvent("click", { bubbles: true }));
  });
}

// Gives an element new children, and keeps the focus on the button in the same place.
export function refill(element, ...children) {
  const focused = [...element.querySelectorAll("button")].indexOf(document.activeElement);
  element.replaceChildren(...children.flat().filter(Boolean));
  element.querySelectorAll("button")[focused]?.focus();
}

const collator = new Intl.Collator("en", { numeric: true });
const firstNumber = (name) => Number(/\d+/.exec(name)?.[0] ?? Infinity);

// The order of a lever frame: by number, so that a lever's buttons stand beside it.
export const inFrameOrder = (one, other) =>
  firstNumber(one.name) - firstNumber(other.name) || collator.compare(one.name, other.name);

export function clock(seconds) {
  const tenths = Math.floor(seconds * 10 + 1e-6);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(tenths / 36000)}:${two(tenths / 600)}:${two(tenths / 10)}.${tenths % 10}`;
}
