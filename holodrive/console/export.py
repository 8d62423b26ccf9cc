"""The settings in force as a session file, and what it takes to get the same frames from it."""

import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from holodrive.console.controls import Controls
from holodrive.errors import InputError
from holodrive.files.paths import has_scheme
from holodrive.session import Session
from holodrive.session.resources import named_resources
from holodrive.session.session import read_session
from holodrive.targets.spots import Spots


def session_file(controls: Controls) -> str:
    """`sets: auto` is written as the number in use, which another run might not choose."""
    loop, upload = controls.loop, controls.upload
    session, notes = loop.session, textwrap.wrap(promise(controls), 90, break_long_words=False)
    if session.algorithm.sets == "auto" and loop.plan.algorithm.takes_sets:
        session = session.patched({"algorithm": {"sets": loop.sets}})
    if session.output.monitor == "none":
        session = session.patched({"output": {"monitor": _usual_monitor(controls.session_file)}})
    for key, path in _beside(controls).items():
        session = _with_path(session, key.split("."), path)
    text = session.to_yaml()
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
    session, plan, beside = loop.session, loop.plan, _beside(controls)
    if upload:
        words = (
            f"The upload is not in the session file. Keep {upload.name} in the same "
            "folder, and it gives the same frames."
        )
    elif (session.source.input or "").startswith(("camera:", "screen:")):
        words = "The session file gives the same settings. Its source is live, so frames differ."
    else:
        words = "The session file gives the same frame for the same picture and frame number."
    if beside and controls.session_file:
        name = "".join(filter(str.isprintable, controls.session_file.name))
        words += f" Save it beside {name}, since it names files from that folder."
    if _files(controls).keys() - beside:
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


def _files(controls: Controls) -> dict[str, Path]:
    """By dotted key, the files that the session file will name."""
    return {
        key: Path(name)
        for key, name in named_resources(controls.loop.session).items()
        if not has_scheme(name) and not (controls.upload and key.startswith("source"))
    }


def _beside(controls: Controls) -> dict[str, str]:
    """Of those, the ones that are reached from the run's own session file, as relative paths."""
    if not controls.session_file:
        return {}
    folder = controls.session_file.parent
    return {
        key: f"./{path.relative_to(folder).as_posix()}"
        for key, path in _files(controls).items()
        if path.is_relative_to(folder)
    }


def _with_path(settings: Any, key: list[str], path: str) -> Any:
    """A copy that skips validation, which would make the path absolute again."""
    if not key:
        return type(settings)(path)
    if isinstance(settings, tuple):
        n = int(key[0])
        return (*settings[:n], _with_path(settings[n], key[1:], path), *settings[n + 1 :])
    return settings.model_copy(
        update={key[0]: _with_path(getattr(settings, key[0]), key[1:], path)}
    )


def _usual_monitor(path: Path | None) -> int | str:
    """The monitor that a rehearsal's `--monitor none` stands in for."""
    with suppress(InputError):
        if path and (monitor := read_session(Session(), path).output.monitor) != "none":
            return monitor
    return "auto"
