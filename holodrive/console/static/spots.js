// Spots on the whole field, to add, drag and edit. They go to holodrive as a table, like any upload.

import { numberBox } from "./boxes.js";
import { byId, clamp, make, onArrows, saveBlob, say } from "./dom.js";
import { place } from "./field.js";

const NAME = "spots.csv";

function tableOf(spots) {
  const columns = Object.keys(spots[0]);
  const rows = [columns, ...spots.map((spot) => columns.map((key) => spot[key] ?? "inf"))];
  return rows.map((row) => `${row.join(",")}\n`).join("");
}

export function spots(link) {
  const stage = byId("stage");
  let all = [];
  let chosen = 0;
  let state, size, drag;

  const placing = () => byId("spots-mode").getAttribute("aria-pressed") === "true";
  const inField = (value, axis) => clamp(+value.toFixed(2), 0, size[axis] - 1);

  /** In replay pixels, whose centers are the whole numbers. */
  function pointed(event) {
    const { left, top, width, height } = stage.getBoundingClientRect();
    const shares = [(event.clientX - left) / width, (event.clientY - top) / height];
    return shares.map((share, axis) => share * size[axis] - 0.5);
  }

  function send(knob) {
    draw();
    link.upload(tableOf(all), { name: NAME }, knob);
  }

  function edit(changes, knob) {
    all = all.with(chosen, { ...all[chosen], ...changes });
    send(knob);
  }

  const zeroOrder = (axis) => Math.floor(size[axis] / 2);
  const toUm = (value, axis) => +((value - zeroOrder(axis)) * state.field.pixel_um[axis]).toFixed(4);
  const toPx = (value, axis) => value / state.field.pixel_um[axis] + zeroOrder(axis);
  const pixelsOf = (spot) => ("x_um" in spot ? [spot.x_um, spot.y_um].map(toPx) : [spot.x, spot.y]);
  const strengthOf = (spot) => (spot && "power" in spot ? "power" : "intensity");

  /** One coordinate in replay pixels, as a cell of the table, which keeps its own unit. */
  function cell(value, axis) {
    return all.length && "x_um" in all[0] ? { [`${"xy"[axis]}_um`]: toUm(value, axis) } : { ["xy"[axis]]: value };
  }

  const placed = (point) => Object.assign({}, ...point.map(inField).map(cell));
  const moveBy = (spot, step) => edit(placed(pixelsOf(spot).map((value, axis) => value + step[axis])), "spot");

  function remove() {
    if (all.length === 1) return link.refuse("The light has to go somewhere, so the last spot stays.");
    all = all.toSpliced(chosen, 1);
    send();
  }

  function marker(index) {
    const button = make("button", "");
    button.setAttribute("aria-label", `Spot ${index + 1}`);
    button.onfocus = () => {
      chosen = index;
      draw();
    };
    button.onpointerdown = (event) => {
      if (event.button) return;
      button.onfocus(); // Safari does not focus a button that is clicked.
      drag = { from: all[index], start: pointed(event) };
      button.setPointerCapture(event.pointerId);
    };
    button.onpointermove = (event) => {
      if (!drag) return;
      const [right, down] = pointed(event).map((value, axis) => value - drag.start[axis]);
      if (right || down) moveBy(drag.from, [right, down]);
    };
    button.onlostpointercapture = () => (drag = undefined);
    button.onkeydown = (event) => {
      if (["Delete", "Backspace"].includes(event.key)) remove();
    };
    onArrows(button, (step) => moveBy(all[index], step));
    return button;
  }

  const distanceOf = (spot) => ("z_mm" in spot ? spot.z_mm : state.session.optics.distance_mm);

  function read(spot, key) {
    const axis = "xy".indexOf(key[0]);
    if (key === "intensity") return spot[strengthOf(spot)];
    if (key === "z_mm") return distanceOf(spot);
    if (key === "z_um") return "z_mm" in spot ? null : (spot.z_um ?? 0);
    if (key.length === 1) return pixelsOf(spot)[axis];
    return state.field.pixel_um && toUm(pixelsOf(spot)[axis], axis);
  }

  function write(key, value) {
    const axis = "xy".indexOf(key[0]);
    if (axis >= 0) return edit(cell(key.length === 1 ? value : +toPx(value, axis).toFixed(8), axis));
    if (key === "intensity") return edit({ [strengthOf(all[chosen])]: value });
    // A table has a depth for every spot or for none.
    all = all.map((spot) => ({ ...spot, [key]: read(spot, key) }));
    edit({ [key]: value });
  }

  const boxes = [...document.querySelectorAll("#spot-numbers input, #spot-microns input")].map((input) => {
    const key = input.dataset.key;
    const kind = { name: `Spot ${input.parentNode.textContent}`, most: +input.dataset.most, optional: key === "z_mm" };
    return { input, key, show: numberBox(link, input, kind, (value) => write(key, value)) };
  });

  function draw() {
    const markers = byId("spots");
    chosen = clamp(chosen, 0, Math.max(0, all.length - 1));
    while (markers.children.length > all.length) markers.lastChild.remove();
    all.map(pixelsOf).forEach(([x, y], index) => {
      const button = markers.children[index] ?? markers.appendChild(marker(index));
      place(button, [x + 0.5, y + 0.5], size);
      button.setAttribute("aria-pressed", index === chosen);
    });
    const spot = all[chosen];
    for (const { input, key, show } of boxes) {
      const value = spot && read(spot, key);
      show(value == null ? "" : String(+value.toFixed(key === "intensity" ? 6 : key.endsWith("_um") ? 3 : 2)));
      // A table has one kind of depth.
      input.disabled = !spot || { z_mm: "z_um", z_um: "z_mm" }[key] in spot;
    }
    say(byId("strength"), strengthOf(spot));
    byId("spot-microns").hidden = !state.field.pixel_um;
    byId("spot-remove").disabled = byId("spots-save").disabled = !spot;
  }

  function setPlacing(on) {
    byId("spots-mode").setAttribute("aria-pressed", on);
    byId("window-mode").setAttribute("aria-pressed", !on);
    byId("field-card").classList.toggle("placing", on);
  }

  stage.addEventListener("click", (event) => {
    if (!placing() || event.target.closest("button")) return;
    const { count, most } = state.spots;
    if (Math.max(count, all.length + 1) > most) return link.refuse(`The page edits up to ${most} spots. Edit their table instead.`);
    const like = all[chosen];
    const strength = strengthOf(like) === "power" ? {} : { intensity: like?.intensity || 1 };
    all = [...all, { ...like, ...placed(pointed(event)), ...strength }];
    chosen = all.length - 1;
    send();
    byId("spots").lastChild.focus();
  });
  byId("spots-mode").onclick = () => setPlacing(true);
  byId("window-mode").onclick = () => setPlacing(false);
  byId("spot-remove").onclick = remove;
  byId("spots-save").onclick = () => saveBlob(new Blob([tableOf(all)], { type: "text/csv" }), NAME);

  return (latest) => {
    if (drag) return;
    const { count, rows, most } = latest.spots;
    if (Boolean(count) !== Boolean(state?.spots.count)) setPlacing(count > 0);
    [state, size, all] = [latest, latest.field.size, rows];
    const help = count ? "Click to add a spot. Drag one, or use the arrow keys." : "Click to project a spot in place of the source.";
    say(byId("spots-help"), count > most ? `${count} spots: the page edits up to ${most}.` : help);
    draw();
  };
}
