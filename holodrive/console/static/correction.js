// One slider for each of the Zernike terms that alignment needs, and the focus distance.

import { numberBox } from "./boxes.js";
import { byId, fromTemplate, onArrows, say } from "./dom.js";

export const TERMS = [
  { noll: 4, name: "Focus", reach: 5 },
  { noll: 6, name: "Astigmatism 0°", reach: 2 },
  { noll: 5, name: "Astigmatism 45°", reach: 2 },
  { noll: 8, name: "Coma x", reach: 1 },
  { noll: 7, name: "Coma y", reach: 1 },
  { noll: 11, name: "Spherical", reach: 1 },
];

const written = (waves) => (waves === +waves.toFixed(3) ? waves.toFixed(3) : String(waves));

function slider(link, { noll, name, reach }) {
  const row = byId("sliders").appendChild(fromTemplate("slider"));
  const [index, label, less, range, more, number, reset] = row.children;
  const showNumber = numberBox(link, number, { name, most: 999 }, set);
  let waves = 0;
  let original = 0;
  let held = false;

  function show(value) {
    waves = value;
    reset.disabled = value === original;
    showNumber(written(value));
    if (held) return;
    // The scale grows to hold a typed value.
    const end = reach * Math.max(1, Math.ceil(Math.abs(value) / reach));
    if (+range.max !== end) Object.assign(range, { min: -end, max: end });
    if (range.valueAsNumber !== value) range.value = value;
  }

  function set(value, knob) {
    show(value);
    link.patch({ optics: { zernike: { [noll]: value || null } } }, knob);
  }

  const slide = (value) => set(value, `noll-${noll}`);
  const nudge = (steps) => slide(+(waves + steps * byId("step").value).toFixed(6));

  Object.assign(index, { textContent: `Z${noll}`, title: `Noll number ${noll}` });
  Object.assign(label, { textContent: name, htmlFor: `noll-${noll}` });
  Object.assign(range, { id: `noll-${noll}`, step: 0.001 });
  less.setAttribute("aria-label", `${name}: less`);
  more.setAttribute("aria-label", `${name}: more`);
  number.setAttribute("aria-label", `${name} in waves`);
  reset.setAttribute("aria-label", `Reset ${name}`);
  less.tabIndex = more.tabIndex = -1; // The arrow keys do the same.
  less.onclick = () => nudge(-1);
  more.onclick = () => nudge(1);
  reset.onclick = () => set(original);
  range.oninput = () => slide(range.valueAsNumber);
  range.onpointerdown = () => (held = true);
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (held = false));
  onArrows(range, ([right, down]) => nudge(right - down));
  return (state) => {
    original = state.original.optics.zernike[noll] ?? 0;
    reset.title = `Back to ${written(original)}`;
    show(state.session.optics.zernike[noll] ?? 0);
  };
}

export function correction(link) {
  const sliders = TERMS.map((term) => slider(link, term));
  const box = { name: "Focus distance", most: 1e9, optional: true };
  const showDistance = numberBox(link, byId("distance"), box, (distance_mm) =>
    link.patch({ optics: { distance_mm } }),
  );
  let original;

  byId("correction-reset").onclick = () => {
    const zernike = Object.fromEntries(TERMS.map(({ noll }) => [noll, original.zernike[noll] ?? null]));
    link.patch({ optics: { zernike, distance_mm: original.distance_mm } });
  };
  return (state) => {
    const { zernike, distance_mm } = state.session.optics;
    original = state.original.optics;
    for (const show of sliders) show(state);
    showDistance(String(distance_mm ?? ""));
    const others = Object.keys(zernike).filter((noll) => !TERMS.some((term) => term.noll === +noll));
    const listed = others.map((noll) => `Z${noll} ${written(zernike[noll])}`).join(", ");
    say(byId("other-terms"), listed && `Also in force: ${listed}.`);
  };
}
