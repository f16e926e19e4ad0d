// Delays that are running, as the plant's clock counts them down.

import { on, plant } from "./link.js";

let followers = new Map();
let running = [];

// `show` gets the seconds that are left and the part that has run, or nothing once the device has no delay.
export function follow(device, show) {
  followers.set(device.name, [...(followers.get(device.name) ?? []), show]);
}

export function delayOf(name) {
  const [due, length] = plant.now.delays?.[name] ?? [];
  const left = Math.min(Math.max(due - plant.now.time, 0), length);
  return length ? [left, 1 - left / length] : [];
}

export function timeLeft(seconds) {
  const whole = Math.ceil(seconds - 1e-6);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

on("plant", () => (followers = new Map()));

on("state", () => {
  const before = running;
  running = Object.keys(plant.now.delays);
  for (const name of new Set([...before, ...running])) for (const show of followers.get(name) ?? []) show(...delayOf(name));
});
