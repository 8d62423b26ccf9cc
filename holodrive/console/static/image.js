// How the picture fills the window, how bright it is, and its colors.

import { numberBox } from "./boxes.js";
import { byId, offer, say } from "./dom.js";

const CHOICES = {
  fit: ["image", { contain: "contain", cover: "cover", stretch: "stretch" }],
  gamut: ["image", { lasers: "the lasers' own", srgb: "sRGB" }],
  lasers: ["optics", { modulated: "modulated", fixed: "at fixed power" }],
};
const EXPOSURES = ["maximum", "budget", "constant"];
const FIRST_BUDGET = 0.1;

function inWords(exposure) {
  if (exposure === "maximum") return "All the light goes into the picture, so a lone symbol can be dangerously bright.";
  if (exposure === "constant") return "White has one level in every picture. Dark pictures lose contrast.";
  return `White has one level while the picture's mean light is at most ${+(100 * exposure).toPrecision(3)}% of white's.`;
}

export function image(link) {
  let budget = FIRST_BUDGET;
  const expose = (exposure) => link.patch({ image: { exposure } });
  const showBudget = numberBox(link, byId("light-budget"), { name: "Budget", most: 1 }, expose);

  byId("exposure").onchange = ({ target }) => {
    const choice = JSON.parse(target.value);
    expose(choice === "budget" ? budget : choice);
  };
  for (const [key, [section]] of Object.entries(CHOICES)) {
    byId(key).onchange = ({ target }) => link.patch({ [section]: { [key]: JSON.parse(target.value) } });
  }

  return ({ session }) => {
    const { exposure } = session.image;
    const budgeted = typeof exposure === "number";
    if (budgeted) budget = exposure;
    offer(byId("exposure"), EXPOSURES.map((name) => [name, name]), budgeted ? "budget" : exposure);
    showBudget(budgeted ? String(exposure) : "");
    say(byId("exposure-note"), inWords(exposure));
    for (const [key, [section, labels]] of Object.entries(CHOICES)) {
      offer(byId(key), Object.entries(labels), session[section][key]);
    }
    byId("color").hidden = session.optics.wavelengths_nm.length === 1;
  };
}
