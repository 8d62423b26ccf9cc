"""The settings in force as a session file, and what it takes to get the same frames from it."""

import textwrap
from contextlib import suppress
from pathlib import Path

import yaml

from holodrive.console.controls import Controls
from holodrive.errors import InputError
from holodrive.files.paths import has_scheme
from holodrive.session import Session
from holodrive.session.resources import named_resources
from holodrive.session.session import read_session
from holodrive.session.writing import session_text
from holodrive.targets.spots import Spots


def session_file(controls: Controls) -> str:
    """`sets: auto` is written as the number in use, which another run might not choose."""
    loop, upload = controls.loop, controls.upload
    session, notes = loop.session, textwrap.wrap(promise(controls), 90, break_long_words=False)
    if session.algorithm.sets == "auto" and loop.plan.algorithm.takes_sets:
        session = session.patched({"algorithm": {"sets": loop.sets}})
    if session.output.monitor == "none":
        session = session.patched({"output": {"monitor": _usual_monitor(controls.session_file)}})
    text = session_text(session, controls.session_file and controls.session_file.parent)
    if upload:
        notes.append(f"The upload's SHA-256 is {upload.sha256}.")
        # The folder keeps a name such as "camera:0" a file's name.
        source = {"input": f"./{upload.name}", "hologram": upload.hologram}
        data = yaml.safe_load(text) | {"source": source if upload.hologram else source["input"]}
        text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "".join(f"# {line}\n" for line in notes) + text


def promise(controls: Controls) -> str:
    """How far the session file reproduces the frames, in words."""
    loop, upload = controls.loop, controls.upload
    session, plan, own = loop.session, loop.plan, controls.session_file
    files = _files(controls)
    beside = [path for path in files if own and path.is_relative_to(own.parent)]
    if upload:
        words = (
            f"The upload is not in the session file. Keep {upload.name} in the same "
            "folder, and it gives the same frames."
        )
    elif (session.source.input or "").startswith(("camera:", "screen:")):
        words = "The session file gives the same settings. Its source is live, so frames differ."
    else:
        words = "The session file gives the same frame for the same picture and frame number."
    if beside and own:
        name = "".join(filter(str.isprintable, own.name))
        words += f" Save it beside {name}, since it names files from that folder."
    if len(beside) < len(files):
        words += " It names other files by their full paths."
    if isinstance(loop.feed.scene, Spots):
        words += " Spots keep the phases of those before them, though, so the bits may differ."
    elif plan.chooses:
        words += " What auto chooses depends on the computer's speed, though."
    elif plan.continues:
        words += " With this algorithm, though, a frame also depends on those before it."
    if session.output.monitor == "none":
        words += " This run has no SLM, but the file leaves out monitor: none, and so will use one."
    return words


def _files(controls: Controls) -> list[Path]:
    """The files that the session file will name."""
    return [
        Path(name)
        for key, name in named_resources(controls.loop.session).items()
        if not has_scheme(name) and not (controls.upload and key.startswith("source"))
    ]


def _usual_monitor(path: Path | None) -> int | str:
    """The monitor that a rehearsal's `--monitor none` stands in for."""
    with suppress(InputError):
        if path and (monitor := read_session(Session(), path).output.monitor) != "none":
            return monitor
    return "auto"
