// Text only ever enters the page as text.

export const byId = (id) => document.getElementById(id);

/** Writing the same text again would cost a layout, and make screen readers repeat it. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function make(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Call `move([right, down])` for an arrow key: one step, or ten with Shift. */
export function onArrows(element, move) {
  element.addEventListener("keydown", (event) => {
    if (!ARROWS[event.key] || event.altKey) return;
    event.preventDefault();
    move(ARROWS[event.key].map((step) => step * (event.shiftKey ? 10 : 1)));
  });
}

/** Show a fetched picture, and free the one before. */
export function showBlob(image, blob) {
  URL.revokeObjectURL(image.src);
  image.src = URL.createObjectURL(blob);
  image.hidden = false;
}

export function saveBlob(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Fill a list with [value, label] pairs, and with the value in force if it is another. */
export function offer(select, choices, value) {
  if (!choices.some(([known]) => known === value)) choices = [...choices, [value, String(value)]];
  if (select.length > choices.length) select.length = choices.length;
  choices.forEach(([choice, label], index) => {
    const option = select.options[index] ?? select.appendChild(new Option());
    say(option, label);
    if (option.value !== JSON.stringify(choice)) option.value = JSON.stringify(choice);
  });
  if (select.value !== JSON.stringify(value)) select.value = JSON.stringify(value);
}
