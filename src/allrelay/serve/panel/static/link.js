// The line to the server, and what it last said. The page keeps no state of the plant but this copy.

export const plant = { devices: new Map(), signals: new Map(), now: {} };

const listeners = new Map();
let watchers = new Map();
let socket;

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

export function send(order, fields = {}) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ do: order, ...fields }));
}

// A step holds each name between backticks, and the page shows none.
export const written = (name) => `\`${name}\``;
export const unquoted = (text) => text.replaceAll("`", "");

export const step = (text) => send("step", { text });

function receive(message) {
  if (message.type === "plant") {
    watchers = new Map();
    plant.items = [...message.devices, ...message.signals];
    plant.devices = new Map(message.devices.map((device) => [device.name, device]));
    plant.signals = new Map(message.signals.map((signal) => [signal.name, signal]));
    plant.now = {};
  } else if (message.type === "state") {
    Object.assign(plant.now, message);
    const changed = Object.entries(message.states ?? {}).map(([index, state]) => Object.assign(plant.items[index], { state }));
    for (const item of changed) for (const show of watchers.get(item) ?? []) show(item.state);
  }
  tell(message.type, message);
}

export function connect() {
  const address = new URL("socket", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address);
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = () => {
    tell("lost");
    setTimeout(connect, 1000);
  };
}
