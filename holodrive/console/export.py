"""The settings in force as a session file, and what it takes to get the same frames from it."""

import textwrap

import yaml

from holodrive.console.uploads import Upload
from holodrive.realtime.choose.methods import wants_auto_sets, with_sets
from holodrive.realtime.loop import Loop
from holodrive.session.resources import named_resources
from holodrive.targets.spots import Spots


def session_file(loop: Loop, upload: Upload | None) -> str:
    """`sets: auto` is written as the number in use, which another run might not choose."""
    session = loop.session
    if wants_auto_sets(session):
        session = with_sets(session, loop.sets)
    notes, text = textwrap.wrap(promise(loop, upload), 90), session.to_yaml()
    if upload:
        notes.append(f"The upload's SHA-256 is {upload.sha256}.")
        # The folder keeps a name such as "camera:0" a file's name.
        source = {"input": f"./{upload.name}", "hologram": upload.hologram}
        data = yaml.safe_load(text) | {"source": source if upload.hologram else source["input"]}
        text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "".join(f"# {line}\n" for line in notes) + text


def promise(loop: Loop, upload: Upload | None) -> str:
    """How far the session file reproduces the frames, in words."""
    session, plan = loop.session, loop.plan
    files = [key for key in named_resources(session) if not (upload and key.startswith("source"))]
    if upload:
        words = (
            f"The upload is not in the session file. Keep {upload.name} in the same "
            "folder, and it gives the same frames."
        )
    elif (session.source.input or "").startswith(("camera:", "screen:")):
        words = "The session file gives the same settings. Its source is live, so frames differ."
    else:
        words = "The session file gives the same frame for the same picture and frame number."
    if files:
        words += " It names its other files by path." if upload else " It names files by path."
    if isinstance(loop.feed.scene, Spots):
        words += " Spots keep the phases of those before them, though, so the bits may differ."
    elif plan.chooses:
        words += " What auto chooses depends on the computer's speed, though."
    elif plan.period != 1:
        words += " With this algorithm, though, a frame also depends on those before it."
    return words
