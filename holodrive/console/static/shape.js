// The keystone's corners and the warp's points, to drag over the target. All are shares of the window.

import { numberBox } from "./boxes.js";
import { byId, clamp, make, offer, onArrows, say } from "./dom.js";
import { place } from "./field.js";

const SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]];
const CORNERS = ["Top left", "Top right", "Bottom right", "Bottom left"];
const GRIDS = ["2×2", "3×2", "3×3", "5×3", "5×5", "9×5", "9×9"];

const shares = (count) => Array.from({ length: count }, (_, index) => index / (count - 1));
const tidy = (point) => point.map((value) => +clamp(value, 0, 1).toFixed(4));
const between = (a, b, share) => a.map((value, axis) => value + (b[axis] - value) * share);
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const dot = (a, b) => a.reduce((sum, value, index) => sum + value * b[index], 0);
const transposed = (rows) => rows[0].map((_, index) => rows.map((row) => row[index]));

/** The perspective map from the window to these corners, and its inverse. */
function perspective(corners) {
  const [origin, right, far, down] = corners.map((corner) => [...corner, 1]);
  const adjugate = ([a, b, c]) => [cross(b, c), cross(c, a), cross(a, b)];
  const [r, d, o] = adjugate([right, down, origin]).map((row) => dot(row, far));
  const start = origin.map((value) => -o * value);
  const edge = (end, weight) => end.map((value, axis) => weight * value - start[axis]);
  const columns = [edge(right, r), edge(down, d), start];
  const by = (rows) => (point) => {
    const [x, y, scale] = rows.map((row) => dot(row, [...point, 1]));
    return [x / scale, y / scale];
  };
  return [by(transposed(columns)), by(adjugate(columns))];
}

/** A row of points, spread over another number of them. */
function respread(points, count) {
  return shares(count).map((share) => {
    const index = Math.min(Math.floor(share * (points.length - 1)), points.length - 2);
    return between(points[index], points[index + 1], share * (points.length - 1) - index);
  });
}

function regridded(rows, [across, down]) {
  const columns = transposed(rows.map((row) => respread(row, across)));
  return transposed(columns.map((column) => respread(column, down).map(tidy)));
}

export function shape(link) {
  const [stage, handles] = ["shape-stage", "handles"].map(byId);
  let keystone, warp, original, size, drag;
  let mode;
  let chosen = 0;

  const corners = () => keystone ?? SQUARE;
  const grid = () => warp ?? regridded([SQUARE.slice(0, 2), [SQUARE[3], SQUARE[2]]], [3, 3]);
  /** Where the handles are on the target. A warp lies within the keystone. */
  const points = () => (mode === "warp" ? grid().flat().map(perspective(corners())[0]) : corners());

  function send(knob) {
    draw();
    link.patch({ image: mode === "warp" ? { warp } : { keystone } }, knob);
  }

  function moveTo(point, knob) {
    if (mode === "warp") {
      const rows = grid();
      const [row, column] = [Math.floor(chosen / rows[0].length), chosen % rows[0].length];
      warp = rows.with(row, rows[row].with(column, tidy(perspective(corners())[1](point))));
    } else keystone = corners().with(chosen, tidy(point));
    send(knob);
  }

  function handle(index) {
    const button = make("button", "");
    button.onfocus = () => {
      chosen = index;
      draw();
    };
    button.onpointerdown = (event) => {
      if (event.button) return;
      button.onfocus(); // Safari does not focus a button that is clicked.
      drag = { from: points()[index], x: event.clientX, y: event.clientY };
      button.setPointerCapture(event.pointerId);
    };
    button.onpointermove = (event) => {
      if (!drag) return;
      const { width, height } = stage.getBoundingClientRect();
      const [right, down] = [(event.clientX - drag.x) / width, (event.clientY - drag.y) / height];
      if (right || down) moveTo([drag.from[0] + right, drag.from[1] + down], mode);
    };
    button.onlostpointercapture = () => (drag = undefined);
    onArrows(button, (step) => moveTo(points()[index].map((value, axis) => value + step[axis] / size[axis]), mode));
    return button;
  }

  const boxes = ["x", "y"].map((name, axis) =>
    numberBox(link, byId(`point-${name}`), { name: `Point ${name}`, most: 1 }, (value) => {
      if (value >= 0 && value <= 1) return moveTo(points()[chosen].with(axis, value));
      link.refuse(`Point ${name}: Give a share of the window, from 0 to 1.`);
    }),
  );

  function draw() {
    const all = points();
    const across = grid()[0].length;
    chosen = Math.min(chosen, all.length - 1);
    while (handles.children.length > all.length) handles.lastChild.remove();
    all.forEach((point, index) => {
      const button = handles.children[index] ?? handles.appendChild(handle(index));
      const inGrid = `Point ${(index % across) + 1} of row ${Math.floor(index / across) + 1}`;
      place(button, point, [1, 1]);
      button.setAttribute("aria-label", mode === "warp" ? inGrid : `${CORNERS[index]} corner`);
      button.setAttribute("aria-pressed", index === chosen);
    });
    const rows = grid().map((_, row) => all.slice(row * across, (row + 1) * across));
    const lines = mode === "warp" ? [...rows, ...transposed(rows)] : [[...all, all[0]]];
    byId("mesh").setAttribute("d", lines.map((line) => `M${line.join(" ")}`).join(""));
    boxes.forEach((show, axis) => show(String(+all[chosen][axis].toFixed(4))));
    offer(byId("warp-grid"), GRIDS.map((name) => [name, name]), `${across}×${rows.length}`);
    byId("warp-grid").parentNode.hidden = mode !== "warp";
    for (const name of ["keystone", "warp"]) byId(`${name}-mode`).setAttribute("aria-pressed", name === mode);
    say(byId("shape-reset"), `Reset ${mode}`);
  }

  for (const name of ["keystone", "warp"]) {
    byId(`${name}-mode`).onclick = () => {
      [mode, chosen] = [name, 0];
      draw();
    };
  }
  byId("warp-grid").onchange = ({ target }) => {
    warp = regridded(grid(), JSON.parse(target.value).split("×").map(Number));
    send();
  };
  byId("shape-reset").onclick = () => link.patch({ image: { [mode]: original[mode] } });

  return ({ session, field, ...state }) => {
    if (drag) return;
    ({ keystone, warp } = session.image);
    [original, size] = [state.original.image, field.window.slice(2)];
    mode ??= warp ? "warp" : "keystone";
    stage.style.setProperty("--aspect", field.window_aspect);
    draw();
  };
}
