// The target, the simulated replay and the whole field.

import { byId, say, showBlob } from "./dom.js";

const PATIENCE_MS = 15_000;

function inWords({ psnr_db, uniformity, fidelity, efficiency, rms_error, power_error }, smooth) {
  const words = [];
  if (uniformity != null) words.push(`uniformity ${(100 * uniformity).toFixed(1)}%`);
  if (fidelity != null) words.push(`fidelity ${fidelity.toFixed(3)}`);
  if (power_error != null) words.push(`powers within ${(100 * power_error).toFixed(1)}%`);
  if (smooth && rms_error != null) words.push(`RMS error ${(100 * rms_error).toFixed(2)}%`);
  if (psnr_db != null) words.push(`PSNR ${psnr_db.toFixed(1)} dB`);
  if (efficiency != null) words.push(`efficiency ${+(100 * efficiency).toPrecision(2)}%`);
  return words.join(" · ");
}

/** A browser that shrinks a picture averages its grain away, so each can be seen enlarged. */
function enlargeOnClick(image) {
  const enlarge = () => {
    const zoom = Math.max(2, Math.floor((0.9 * innerWidth) / image.naturalWidth));
    Object.assign(byId("zoom"), { src: image.src, width: zoom * image.naturalWidth });
    say(byId("zoom-title"), `${image.alt}, ${zoom}×`);
    byId("zoom-dialog").showModal();
  };
  Object.assign(image, { onclick: enlarge, tabIndex: 0, title: "Click to enlarge" });
  image.onkeyup = (event) => event.key === " " && enlarge();
}

export function pictures(link) {
  ["target", "picture", "camera"].map(byId).forEach(enlargeOnClick);
  let freshMs = performance.now();
  let shown = 0;
  let loading = false;

  async function load({ number, views }) {
    loading = true;
    try {
      const blobs = await Promise.all(views.map((view) => link.blob(`page/preview/${view}`)));
      views.forEach((view, index) => showBlob(byId(view), blobs[index]));
      if (views.includes("target")) showBlob(byId("shaped"), blobs[views.indexOf("target")]);
      shown = number;
    } catch {} // The next poll tries again, or shows that the link is down.
    loading = false;
  }

  return ({ preview, session }) => {
    if (!preview.number) shown = 0; // A new run counts from the start.
    if (preview.number !== shown && !preview.error && !loading) load(preview);
    byId("console").classList.toggle("stale", preview.stale || Boolean(preview.error));
    const final = !preview.stale && !preview.quick;
    if (final || loading) freshMs = performance.now();
    const doing = preview.stale ? "Simulating…" : "A first look. Simulating in full…";
    const wait = performance.now() - freshMs > PATIENCE_MS ? "Waiting for spare CPU time…" : doing;
    const words = preview.error ?? (final ? inWords(preview.figures, session.algorithm.name === "smooth") : wait);
    say(byId("figures"), words);
    byId("figures").title = words;
  };
}
