// The target, the simulated replay and the whole field.

import { byId, say, showBlob } from "./dom.js";

const PATIENCE_MS = 15_000;

function inWords({ psnr_db, uniformity, fidelity, efficiency }) {
  const words = [];
  if (uniformity != null) words.push(`uniformity ${(100 * uniformity).toFixed(1)}%`);
  if (fidelity != null) words.push(`fidelity ${fidelity.toFixed(3)}`);
  if (psnr_db != null) words.push(`PSNR ${psnr_db.toFixed(1)} dB`);
  if (efficiency != null) words.push(`efficiency ${+(100 * efficiency).toPrecision(2)}%`);
  return words.join(" · ");
}

export function pictures(link) {
  let freshMs = performance.now();
  let shown = 0;
  let loading = false;

  async function load({ number, views }) {
    loading = true;
    try {
      const blobs = await Promise.all(views.map((view) => link.blob(`page/preview/${view}`)));
      views.forEach((view, index) => showBlob(byId(view), blobs[index]));
      shown = number;
    } catch {} // The next poll tries again, or shows that the link is down.
    loading = false;
  }

  return ({ preview }) => {
    if (!preview.number) shown = 0; // A new run counts from the start.
    if (preview.number !== shown && !preview.error && !loading) load(preview);
    byId("console").classList.toggle("stale", preview.stale || Boolean(preview.error));
    const final = !preview.stale && !preview.quick;
    if (final || loading) freshMs = performance.now();
    const doing = preview.stale ? "Simulating…" : "A first look. Simulating in full…";
    const wait = performance.now() - freshMs > PATIENCE_MS ? "Waiting for spare CPU time…" : doing;
    const words = preview.error ?? (final ? inWords(preview.figures) : wait);
    say(byId("figures"), words);
    byId("figures").title = words;
  };
}
