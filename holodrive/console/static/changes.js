// Undo, the way back to the session file, and the ways to keep what has been changed.

import { byId, saveBlob, say } from "./dom.js";

export function changes(link) {
  for (const move of ["undo", "redo", "revert"]) {
    byId(move).onclick = () => link.change(`page/history/${move}`);
  }
  addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    // A box that is being typed in keeps its own undo.
    if (!["z", "y"].includes(key) || event.target.matches(".typing, [type=password]")) return;
    event.preventDefault();
    byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
  });
  // The next state says for certain, but Undo must work the moment after a change.
  link.addEventListener("change", () => (byId("undo").disabled = byId("revert").disabled = false));
  byId("download").onclick = () =>
    link.blob("api/session.yaml").then(
      (blob) => saveBlob(blob, "session.yaml"),
      (error) => link.fail(error),
    );

  return ({ history, promise }) => {
    byId("undo").disabled = !history.past;
    byId("redo").disabled = !history.future;
    byId("revert").disabled = !history.changes;
    say(byId("revert"), history.from_file ? "Back to the file" : "Back to the start");
    say(byId("changes"), history.changes);
    say(byId("promise"), promise);
  };
}
