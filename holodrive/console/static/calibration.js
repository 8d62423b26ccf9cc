// Calibrating with the camera, the camera's view, and the optics that the simulation looks through.

import { byId, offer, say, showBlob } from "./dom.js";

const THROUGH = {
  corrected: [
    "perfect optics",
    "Judge these on the wall. The simulation takes your optics to have exactly this aberration, so it stays sharp.",
  ],
  simulated: ["the simulated bench", "The simulation has faults of its own, so only the right correction makes it sharp."],
  calibration: ["the calibration", "The simulation has the faults that were measured, so only the right correction makes it sharp."],
};

/** Returns a function that loads `path` into the image whenever it is given a new number. */
function follower(link, image, path) {
  let shown = 0;
  let loading = false;
  return async (number) => {
    if (!number) [shown, image.hidden] = [0, true];
    if (number === shown || loading) return;
    loading = true;
    try {
      showBlob(image, await link.blob(path));
      shown = number;
    } catch {} // The next poll tries again.
    loading = false;
  };
}

export function calibration(link) {
  const showCamera = follower(link, byId("camera"), "page/camera");
  const showReport = follower(link, byId("report"), "page/calibration/report");
  let running = false;

  byId("calibrate").onclick = () => link.change("page/calibration", { method: running ? "DELETE" : "POST" });
  byId("through").onchange = ({ target }) => link.change(`page/through/${JSON.parse(target.value)}`);
  byId("report-open").onclick = () => byId("report-dialog").showModal();

  return ({ camera, calibration, preview, session }) => {
    offer(byId("through"), preview.optics.map((name) => [name, THROUGH[name][0]]), preview.through);
    say(byId("through-note"), THROUGH[preview.through][1]);
    const file = session.optics.calibration?.split(/[\\/]/).at(-1);
    say(byId("calibration-file"), file ?? "none in use");
    byId("camera-figure").hidden = !camera;
    byId("no-camera").hidden = Boolean(camera);
    byId("calibrate").disabled = !camera;
    if (!camera) return;

    showCamera(camera.number);
    say(byId("camera-name"), (byId("camera-name").title = camera.error ?? camera.name));
    byId("camera-name").classList.toggle("bad", Boolean(camera.error));
    showReport(calibration.reports);
    running = calibration.phase === "running";
    say(byId("calibrate"), running ? "Cancel" : "Calibrate");
    Object.assign(byId("calibration-progress"), { hidden: !running, value: calibration.share });
    say(byId("calibration-words"), calibration.words);
    byId("calibration-words").classList.toggle("bad", calibration.phase === "failed");
    byId("report-open").hidden = running || !calibration.reports;
  };
}
