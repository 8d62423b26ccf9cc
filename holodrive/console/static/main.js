// Asks holodrive for its state while the page is in view, and hands it to each panel.

import { algorithm } from "./algorithm.js";
import { calibration } from "./calibration.js";
import { changes } from "./changes.js";
import { correction } from "./correction.js";
import { byId, say } from "./dom.js";
import { field } from "./field.js";
import { image } from "./image.js";
import { Link } from "./link.js";
import { messages } from "./messages.js";
import { pictures } from "./pictures.js";
import { shape } from "./shape.js";
import { source } from "./source.js";
import { spots } from "./spots.js";
import { timing } from "./timing.js";

const POLL_MS = 500;
/** For a few seconds after a change, while the operator waits to see it. */
const EAGER_POLL_MS = 50;
const EAGER_FOR_MS = 3000;
const PATIENCE_MS = 5000;
const STATES = { starting: "Starting", unplugged: "SLM unplugged", stopped: "Stopped" };

const link = new Link();
const displays = [heading, pictures(link), timing(), messages(link)];
const panels = [source, correction, image, shape, calibration, algorithm, field, spots, changes];
const controls = panels.map((panel) => panel(link));
let timer;
let polling = false;
let paused = false;
let changedMs = 0;

function heading({ status, session, device }) {
  paused = status.paused;
  const busy = status.compiling ? "Compiling" : status.optimizing && "Improving";
  const doing = busy || (status.source_ended ? "Clip ended" : "Running");
  showState(STATES[status.state] ?? (paused ? "Paused" : doing), status.state !== "running");
  const facts = [
    `${device} ${status.size.join("×")}`,
    `${session.optics.wavelengths_nm.join(", ")} nm`,
    `${+status.refresh_hz.toFixed(2)} Hz`,
    `${status.subframes ?? "no"} sub-frames`,
    `${status.method} on ${status.backend}`,
    status.display,
  ].join(" · ");
  say(byId("facts"), (byId("facts").title = facts));
  say(byId("pause"), paused ? "Resume" : "Pause");
}

function showState(words, bad) {
  say(byId("state"), words);
  byId("state").classList.toggle("bad", bad);
}

function showPending(pending) {
  say(byId("pending"), pending ? "Not on the SLM yet…" : "On the SLM");
  document.body.classList.toggle("pending", pending);
}

function showConsole(open) {
  byId("login").hidden = open;
  byId("console").hidden = byId("actions").hidden = !open;
}

function askForToken() {
  showConsole(false);
  showState("Locked", false);
  say(byId("facts"), "");
  say(byId("login-problem"), link.hasToken ? "That is not this run's token." : "");
  byId("token").focus();
}

function setOffline(offline) {
  document.body.classList.toggle("offline", offline);
  // The list of changes stays, to be copied after the run has ended.
  for (const part of document.querySelectorAll("#actions, .card:not(#keep, #login)")) part.inert = offline;
  if (offline) showState("Not connected", true);
}

async function poll() {
  clearTimeout(timer);
  // A hidden tab asks for nothing, so nothing is simulated for it.
  if (polling || document.hidden) return;
  if (!link.hasToken) return askForToken();
  const edits = link.edits;
  let state;
  polling = true;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    state = await (await link.call("page/state", { signal })).json();
  } catch (error) {
    if (error.status === 401) return askForToken();
  } finally {
    polling = false;
  }
  // An answer from before the operator's last change would pull the controls back.
  const current = !link.busy && edits === link.edits;
  const awaited = state && (!current || state.pending || state.preview.stale);
  const eager = awaited && performance.now() < changedMs + EAGER_FOR_MS;
  timer = setTimeout(poll, eager ? EAGER_POLL_MS : POLL_MS);
  setOffline(!state);
  if (!state) return;
  showConsole(true);
  showPending(!current || state.pending);
  for (const draw of current ? [...displays, ...controls] : displays) draw(state);
}

function takeTokenFromAddress() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (token) {
    link.useToken(token);
    history.replaceState(null, "", location.pathname); // Out of sight, and out of bookmarks.
  }
  poll();
}

link.addEventListener("change", () => showPending(true));
link.addEventListener("settled", () => {
  changedMs = performance.now();
  poll();
});
byId("pause").onclick = () => {
  link.change(paused ? "api/resume" : "api/pause");
};
byId("login").onsubmit = (event) => {
  event.preventDefault();
  link.useToken(byId("token").value.replace(/^.*#token=/, ""));
  byId("token").value = "";
  poll();
};
addEventListener("hashchange", takeTokenFromAddress);
document.addEventListener("visibilitychange", poll);
takeTokenFromAddress();
