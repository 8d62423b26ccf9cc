// The whole replay field: the window, which can be moved and resized, its twin and the zero order.

import { numberBox } from "./boxes.js";
import { byId, clamp, onArrows, say } from "./dom.js";

function moved([x, y, w, h], [dx, dy], [width, height]) {
  return [clamp(x + dx, 0, width - w), clamp(y + dy, 0, height - h), w, h];
}

function resized([x, y, w, h], [dx, dy], [width, height]) {
  return [x, y, clamp(w + dx, 1, width - x), clamp(h + dy, 1, height - y)];
}

/** Put an element at [x, y], or at [x, y, width, height], in replay pixels. */
export function place(element, box, size) {
  box.forEach((value, index) => {
    element.style[["left", "top", "width", "height"][index]] = `${(100 * value) / size[index % 2]}%`;
  });
}

export function field(link) {
  const frame = byId("window");
  let size, box, drag, original, pixelUm;

  const numbers = [...byId("window-numbers").querySelectorAll("input")].map((input, index) => {
    const kind = { name: `Window ${input.parentNode.textContent}`, most: 9999, whole: true };
    return numberBox(link, input, kind, (value) => send((box = box.with(index, value))));
  });

  function show(next) {
    const [x, y, w, h] = (box = next);
    const [zeroX, zeroY] = size.map((side) => Math.floor(side / 2));
    place(frame, box, size);
    place(byId("twin"), [2 * zeroX - (x + w - 1), 2 * zeroY - (y + h - 1), w, h], size);
    place(byId("zero"), [zeroX + 0.5, zeroY + 0.5], size);
    numbers.forEach((showNumber, index) => showNumber(String(box[index])));
    const um = (pixels, axis) => +(pixels * pixelUm[axis]).toPrecision(4);
    const middle = () => [x + (w - 1) / 2 - zeroX, y + (h - 1) / 2 - zeroY].map(um).join(", ");
    const words = pixelUm && `${um(w, 0)} × ${um(h, 1)} µm, centered at (${middle()}) µm.`;
    say(byId("window-microns"), words ?? "");
  }

  const send = (window, knob) => link.patch({ image: { window } }, knob);

  frame.onpointerdown = (event) => {
    if (event.button) return;
    const change = event.target === byId("corner") ? resized : moved;
    drag = { change, from: box, x: event.clientX, y: event.clientY };
    frame.setPointerCapture(event.pointerId);
  };
  frame.onpointermove = (event) => {
    if (!drag) return;
    const stage = byId("stage").getBoundingClientRect();
    const shares = [(event.clientX - drag.x) / stage.width, (event.clientY - drag.y) / stage.height];
    show(drag.change(drag.from, shares.map((share, axis) => Math.round(share * size[axis])), size));
  };
  // Only where it is let go: on its way it may cross the zero order or its own twin.
  frame.onpointerup = () => {
    if (drag && String(box) !== String(drag.from)) send(box);
    drag = undefined;
  };
  frame.onpointercancel = () => (drag = undefined);
  onArrows(frame, (step) => {
    show(moved(box, step, size));
    send(box, "window");
  });
  byId("window-reset").onclick = () => send(original);

  return (state) => {
    if (drag) return;
    const { field } = state;
    original = state.original.image.window;
    [size, pixelUm] = [field.size, field.pixel_um];
    byId("stage").style.setProperty("--aspect", field.wall_size[0] / field.wall_size[1]);
    byId("twin").hidden = !field.twin;
    show(field.window);
  };
}
