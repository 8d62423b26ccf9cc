// Boxes to type in. They are all of type text, since a number box drops a comma without a word.

const NUMBER = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?$/i;
const GROUPED = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** The number that was meant, with a decimal point or comma. Throws if that cannot be told. */
function readNumber(typed, { most, whole }) {
  const text = typed.normalize("NFKC").replace(/[−–]/, "-");
  if (!typed) throw new Error("Type a number.");
  if (!NUMBER.test(text)) throw new Error(`"${typed}" is not a number.`);
  const [value, grouped] = [".", ""].map((mark) => Number(text.replace(/[.,]/, mark)));
  if (GROUPED.test(text) && Math.abs(grouped) <= most) {
    throw new Error(`"${typed}" could mean ${value} or ${grouped}. Leave out the thousands mark.`);
  }
  if (!Number.isFinite(value)) throw new Error("That number is too large.");
  if (whole && !Number.isInteger(value)) throw new Error(`"${typed}" is not a whole number.`);
  return value;
}

/** Enter or leaving commits, and Escape gives up. Returns a function that shows a value. */
export function textBox(input, commit) {
  const typing = () => input.classList.contains("typing");
  let shown = "";

  function finish() {
    if (!typing()) return;
    input.classList.remove("typing");
    commit(input.value.trim());
  }

  input.addEventListener("input", () => input.classList.add("typing"));
  // Another window taking the focus must not send half a number.
  input.addEventListener("blur", () => document.hasFocus() && finish());
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.isComposing) finish();
    if (event.key !== "Escape") return;
    input.classList.remove("typing");
    input.value = shown;
  });
  return (text = shown) => {
    shown = text;
    if (!typing() && input.value !== text) input.value = text;
  };
}

/**
 * `most` is the largest number that makes sense here, which tells whether 1,500 can be 1500.
 * An `optional` box commits null when it is emptied.
 */
export function numberBox(link, input, { name, optional, ...kind }, commit) {
  const show = textBox(input, (typed) => {
    let value;
    try {
      value = optional && !typed ? null : readNumber(typed, kind);
    } catch (error) {
      link.refuse(`${name}: ${error.message}`);
      return show();
    }
    commit(value);
  });
  return show;
}
