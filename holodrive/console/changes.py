"""What the console has changed, as `--set` flags that paste into the user's shell."""

import re
import shlex
import sys
from collections.abc import Iterator
from typing import Any

import yaml

from holodrive.console.history import HistoryEntry
from holodrive.console.spot_rows import spot_rows
from holodrive.files.paths import has_scheme
from holodrive.session import Session

# Between double quotes, cmd and PowerShell agree on everything but these.
_DISPUTED_ON_WINDOWS = re.compile(r'["“”„$`]|%.*%|\\$')


def assignments(old: Session, new: Session) -> list[str]:
    """Each KEY=VALUE that `--set` needs to turn one session into the other."""
    before, after = (session.model_dump(mode="json") for session in (old, new))
    return [f"{key}={_written(value)}" for key, value in _differences(before, after, "")]


def describe_changes(
    original: Session, step: HistoryEntry, windows: bool = sys.platform == "win32"
) -> str:
    """Lines for the user, or "" if nothing has changed. The first holds the flags, if any."""
    flags, notes = [], []
    session, upload = step
    if upload:
        session = session.patched(
            {"source": {"depth": None, "layers": None, "hologram": upload.hologram}}
        )
    for assignment in assignments(original, session):
        if upload and assignment.startswith("source.input="):
            continue
        if not windows:
            flags.append(f"--set {shlex.quote(assignment)}")
        elif not _DISPUTED_ON_WINDOWS.search(assignment):
            flags.append(f'--set "{assignment}"')
        else:
            key, _, value = assignment.partition("=")
            notes.append(
                f"Set {key} in a session file, since no quoting suits every shell: {value}"
            )
    if upload:
        notes.append(f"In place of INPUT, give the uploaded {upload.name}.")
        # Spots that were placed on the page are in no file.
        if rows := spot_rows(upload.scene):
            cells = (["inf" if v is None else f"{v:.12g}" for v in row.values()] for row in rows)
            notes += ["It holds:", *map(",".join, (rows[0], *cells))]
    return "\n".join(filter(None, [" ".join(flags), *notes]))


def _differences(old: Any, new: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif repr(old) != repr(new):  # `shaping: true` is not `shaping: 1`.
        yield key, new


def _written(value: Any) -> str:
    """As `--set` reads it: a source with a scheme as it is, and anything else as YAML."""
    if isinstance(value, str) and has_scheme(value) and value.isprintable():
        return value
    text = yaml.safe_dump(value, default_flow_style=True, allow_unicode=True, width=2**30)
    text = text.removesuffix("...\n").strip()
    if text.isprintable():
        return text
    # Escapes keep line breaks and terminal commands out.
    return yaml.safe_dump(value, default_style='"', default_flow_style=True, width=2**30).strip()
