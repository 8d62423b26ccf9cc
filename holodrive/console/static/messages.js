// Refusals and warnings. They have a place of their own, so they cover nothing and move nothing.

import { TERMS } from "./correction.js";
import { byId, make, say } from "./dom.js";

const NAMES = {
  source: "Source",
  "image.window": "Window",
  "image.window.0": "Window x",
  "image.window.1": "Window y",
  "image.window.2": "Window width",
  "image.window.3": "Window height",
  "image.keystone": "Keystone",
  "image.warp": "Warp",
  "image.gamut": "Colors",
  backend: "Back end",
  "optics.distance_mm": "Focus distance",
  "optics.offsets_px": "Window",
  "optics.zernike": "Correction",
  "algorithm.name": "Algorithm",
  ...Object.fromEntries(TERMS.map(({ noll, name }) => [`optics.zernike.${noll}`, name])),
};
/** A refusal stays at least this long, though the click that caused it also changes something. */
const READING_MS = 1000;

/** A refusal that starts with a session key, with the page's name for the control instead. */
export function inPageWords(message, key) {
  const heading = message.indexOf(`${key}: `);
  if (!key || heading < 0) return message;
  const word = key.split(".").findLast((part) => !/^\d+$/.test(part)).replaceAll("_", " ");
  const name = NAMES[key] ?? NAMES[key.split(".")[0]] ?? word[0].toUpperCase() + word.slice(1);
  return name + message.slice(heading + key.length);
}

export function messages(link) {
  let all = [];
  let cleared = [];
  let drawn = "[]";
  let refusedMs = 0;

  function draw() {
    const shown = all.filter((warning) => !cleared.includes(warning)).reverse();
    byId("messages-clear").hidden = !shown.length && !byId("refusal").textContent;
    byId("no-messages").hidden = !byId("messages-clear").hidden;
    if (JSON.stringify(shown) === drawn) return;
    drawn = JSON.stringify(shown);
    byId("warnings").replaceChildren(...shown.map((warning) => make("li", warning)));
  }

  function refuse(message) {
    say(byId("refusal"), message);
    draw();
  }

  link.addEventListener("problem", ({ detail }) => {
    refusedMs = performance.now();
    refuse(detail);
    byId("refusal").scrollIntoView({ block: "nearest" });
  });
  link.addEventListener("change", () => performance.now() > refusedMs + READING_MS && refuse(""));
  byId("messages-clear").onclick = () => {
    cleared = all;
    refuse("");
  };
  return ({ warnings }) => {
    all = warnings;
    cleared = cleared.filter((warning) => all.includes(warning));
    draw();
  };
}
