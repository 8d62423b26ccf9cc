// The algorithm and its settings, each choice with the frame time that it was seen to take.

import { numberBox } from "./boxes.js";
import { byId, fromTemplate, offer, say } from "./dom.js";
import { median, newTimes } from "./timing.js";

const SHAPINGS = [[null, "default"], [false, "off"], [0.25, "light"], [true, "on"], [1, "full"]];

const factsOf = (state, name) => state.algorithms.find((facts) => facts.name === name);

/** Settings with the same key take equally long. */
function workload(state, changes) {
  const { session, status, field } = state;
  const settings = { ...session.algorithm, ...changes };
  const heeded = factsOf(state, settings.name).settings.map((key) => settings[key]);
  const corrected = Object.values(session.optics.zernike).some(Boolean);
  const system = [status.size, status.subframes, status.backend, field.window.slice(2), corrected];
  return JSON.stringify([settings.name, heeded, system, state.target_kind]);
}

export function algorithm(link) {
  const times = new Map();
  let previous;

  const change = (key, value) => link.patch({ algorithm: { [key]: value } }, key);
  const showSteps = numberBox(link, byId("steps"), { name: "Steps", most: 1e6, whole: true, optional: true }, (steps) =>
    link.patch({ algorithm: { steps } }),
  );
  for (const key of ["sets", "shaping"]) byId(key).onchange = () => change(key, JSON.parse(byId(key).value));
  byId("backend").onchange = ({ target }) => link.patch({ backend: JSON.parse(target.value) });
  let rows;

  function row({ name, summary }) {
    const [radio, title, hint, cost] = byId("algorithms").appendChild(fromTemplate("choice")).children;
    say(title, name);
    say(hint, summary);
    radio.onchange = () => change("name", name);
    return { name, radio, cost };
  }

  function measure(state) {
    const key = workload(state);
    if (previous?.key === key) {
      // The first two frames may have been under way before the change.
      const fresh = newTimes(state.status, previous.since + 2).slice(-60);
      if (fresh.length) times.set(key, median(fresh));
    } else previous = { key, since: state.status.frames };
  }

  return (state) => {
    say(byId("method"), `now ${state.status.method}`);
    rows ??= state.algorithms.map(row);
    // For a slow method, the times are those of the quick frames that stand in for it.
    if (state.stands_in) previous = undefined;
    else measure(state);
    const { session, status } = state;
    const { name, sets, shaping, steps } = session.algorithm;
    const timeOf = (changes) => times.get(workload(state, changes));
    const slow = (changes) => timeOf(changes) > 1000 / status.refresh_hz;
    const costOf = (changes) => {
      const ms = timeOf(changes);
      if (ms === undefined) return "";
      return `${ms.toFixed(ms < 100 ? 1 : 0)} ms${slow(changes) ? ", slow" : ""}`;
    };
    for (const { radio, cost, ...choice } of rows) {
      radio.checked = choice.name === name;
      say(cost, costOf(choice));
      cost.classList.toggle("bad", slow(choice));
    }

    const priced = (key, choices) =>
      choices.map(([value, label]) => {
        const cost = value === session.algorithm[key] ? "" : costOf({ [key]: value });
        return [value, cost ? `${label} · ${cost}` : label];
      });
    const heeded = factsOf(state, name).settings;
    const inUse = (value) => (sets === value && heeded.includes("sets") ? ` (${status.sets})` : "");
    const most = Math.floor((status.subframes ?? 0) / session.optics.wavelengths_nm.length);
    const counts = Array.from({ length: most }, (_, index) => [index + 1, String(index + 1)]);
    const choices = [[null, `default${inUse(null)}`], ["auto", `auto${inUse("auto")}`], ...counts];
    offer(byId("sets"), priced("sets", choices), sets);
    offer(byId("shaping"), priced("shaping", SHAPINGS), shaping);
    offer(byId("backend"), state.backends.map((one) => [one, one]), session.backend);
    showSteps(steps === "auto" ? "" : String(steps));
    for (const key of ["sets", "shaping", "steps"]) byId(key).disabled = !heeded.includes(key);
  };
}
