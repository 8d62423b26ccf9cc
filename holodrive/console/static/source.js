// Test patterns, files that are chosen or dropped, and which way up they go.

import { textBox } from "./boxes.js";
import { byId, make, say } from "./dom.js";

const TEXT = "pattern:text:";

function nameOf({ input, layers }) {
  if (!input) return layers.length ? `${layers.length} layers` : "nothing";
  return /^(pattern|camera|screen):/.test(input) ? input : input.split(/[\\/]/).at(-1);
}

function acceptDrops(upload) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => {
    event.preventDefault(); // Or the browser would leave for whatever is dropped.
    byId("drop").hidden = !hasFiles(event);
  });
  addEventListener("dragleave", (event) => {
    if (!event.relatedTarget) byId("drop").hidden = true;
  });
  addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").hidden = true;
    upload(event.dataTransfer.files[0]);
  });
}

export function source(link) {
  let state;
  let words = "";

  function upload(file) {
    if (!file || !state) return;
    if (file.size > state.upload_limit.bytes) {
      return link.refuse(`${file.name} is too large. ${state.upload_limit.words}`);
    }
    link.upload(file, { name: file.name, hologram: byId("open-as").value });
  }

  function project(pattern) {
    const input = pattern === "text" && words ? TEXT + words : `pattern:${pattern}`;
    // A folder's or camera's rate would slow a moving pattern down.
    link.patch({ source: { input, fps: null, hologram: null } }, "source");
  }

  const showWords = textBox(byId("words"), (typed) => {
    words = typed;
    project("text");
  });
  const patternButton = (name) => Object.assign(make("button", name), { onclick: () => project(name) });

  acceptDrops(upload);
  byId("choose").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    upload(target.files[0]);
    target.value = ""; // So that the same file can be chosen again.
  };
  byId("own-source").onclick = () => link.patch({ source: state.original.source });
  byId("rotate").onchange = ({ target }) => link.patch({ image: { rotate: +target.value } });
  for (const key of ["flip_x", "flip_y"]) {
    byId(key).onchange = ({ target }) => link.patch({ image: { [key]: target.checked } });
  }

  return (latest) => {
    state = latest;
    const { session, status, original, patterns } = state;
    const input = (!status.upload && session.source.input) || "";
    if (!byId("patterns").children.length) byId("patterns").append(...patterns.map(patternButton));
    for (const button of byId("patterns").children) {
      button.setAttribute("aria-pressed", `${input}:`.startsWith(`pattern:${button.textContent}:`));
    }
    if (input.startsWith(TEXT)) words = input.slice(TEXT.length);
    if (`${input}:` === TEXT) words = "";
    showWords(words);
    say(byId("source-name"), status.upload ? `${status.upload.name} (uploaded)` : nameOf(session.source));
    say(byId("own-source"), `Back to ${nameOf(original.source)}`);
    byId("own-source").hidden = !status.upload && session.source.input === original.source.input;
    if (+byId("rotate").value !== session.image.rotate) byId("rotate").value = session.image.rotate;
    for (const key of ["flip_x", "flip_y"]) byId(key).checked = session.image[key];
  };
}
