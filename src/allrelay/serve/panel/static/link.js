// The line to the server, and what it last said. The page keeps no state of the plant but this copy.

export const plant = { devices: new Map(), signals: new Map(), now: {} };

const SILENCE_MS = 3000; // a server that is well speaks at least twice a second
const listeners = new Map();
let watchers = new Map();
let socket;
let lastHeard = Date.now();
let trouble = "";

export function on(type, listener) {
  listeners.set(type, [...(listeners.get(type) ?? []), listener]);
}

export function tell(type, message) {
  for (const listener of listeners.get(type) ?? []) listener(message);
}

// Calls `show` with the state of a device or a signal whenever it changes, until the circuit is loaded anew.
export function watch(item, show) {
  if (item) watchers.set(item, [...(watchers.get(item) ?? []), show]);
}

// Nothing is sent to a server that is silent, or it would all be done at once when that wakes.
export function send(order, fields = {}) {
  if (socket.readyState === WebSocket.OPEN && !trouble) socket.send(JSON.stringify({ do: order, ...fields }));
}

// A step holds each name between backticks, and the page shows none.
export const written = (name) => `\`${name}\``;
export const unquoted = (text) => text.replaceAll("`", "");

export const step = (text) => send("step", { text });

// "lost", "silent", or "" while all is well.
function setTrouble(kind) {
  if (kind !== trouble) tell("trouble", (trouble = kind));
}

function receive(message) {
  lastHeard = Date.now();
  setTrouble("");
  if (message.type === "plant") {
    if (plant.server && plant.server !== message.server) tell("restarted", plant.now);
    watchers = new Map();
    plant.server = message.server;
    plant.items = [...message.devices, ...message.signals];
    plant.devices = new Map(message.devices.map((device) => [device.name, device]));
    plant.signals = new Map(message.signals.map((signal) => [signal.name, signal]));
    plant.now = {};
  } else if (message.type === "state") {
    Object.assign(plant.now, message);
    const changed = Object.entries(message.states ?? {}).map(([index, state]) => Object.assign(plant.items[index], { state }));
    for (const item of changed) for (const show of watchers.get(item) ?? []) show(item.state);
    message.changed = changed;
  }
  tell(message.type, message);
}

export function connect() {
  const address = new URL("socket", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address);
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = () => {
    setTrouble("lost");
    setTimeout(connect, 1000);
  };
}

// A look that comes late shows only that the page itself was busy or asleep.
let lastLook = Date.now();
setInterval(() => {
  const now = Date.now();
  if (now - lastLook > 1500) lastHeard = now;
  lastLook = now;
  if (!trouble && plant.server && now - lastHeard > SILENCE_MS) setTrouble("silent");
}, 500);
