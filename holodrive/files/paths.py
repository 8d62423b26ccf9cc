"""Names of files and sources, as people type them. Only `require_file` looks at the disk."""

import os
import re
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from pathlib import Path, PureWindowsPath

from holodrive.errors import InputError

SCHEMES = ("pattern:", "camera:", "screen:")
LONGEST_PATH = 4096
YAML_SUFFIXES = (".yaml", ".yml")


def has_scheme(name: str) -> bool:
    """Whether a source's name stands for something other than a file."""
    return name.lower().startswith(SCHEMES)


def is_yaml(name: str) -> bool:
    return name.lower().endswith(YAML_SUFFIXES)


def absolute(name: str, folder: Path | None) -> Path:
    """`name` taken from `folder`, or from the working folder. Either slash separates folders."""
    if len(name) > LONGEST_PATH:
        raise InputError(f"A path may have {LONGEST_PATH:,} characters, not {len(name):,}.")
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", name):
        raise InputError(
            f"The path {name[:200]!r} holds a control character. In double quotes a backslash "
            "starts an escape: use single quotes or forward slashes."
        )
    if re.match(r"\w{2,}://", name):
        raise InputError(f"'{name[:200]}' is a network address. Give the path of a file.")
    path = Path(name)
    if not path.is_absolute():
        if PureWindowsPath(name).is_absolute():
            return path  # From another computer. It is refused only if the file is needed.
        path = Path(name.replace("\\", "/"))
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    # ".." stays, because beyond a symbolic link only the file system knows where it leads.
    return ((folder or Path()) / path).absolute()


def source_name(name: str, folder: Path | None) -> str:
    """A source in standard form: an absolute path, or a lowercase scheme and what follows it."""
    if not has_scheme(name):
        return str(absolute(name, folder))
    scheme, _, rest = name.partition(":")
    if scheme.lower() == "pattern":
        pattern, colon, words = rest.partition(":")
        rest = pattern.strip().lower() + colon + words
    return f"{scheme.lower()}:{rest}"


def profile_name(name: str, folder: Path | None) -> str:
    """A profile in standard form: an absolute path, or a lowercase name."""
    return str(absolute(name, folder)) if is_yaml(name) else name.lower()


def require_file(path: Path, folder_allowed: bool = False) -> None:
    """Refuse a missing file, and offer the nearest name beside it."""
    # Unlike Path's methods, these answer False for a name that is too long or out of reach.
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"There is no file {path}. {_remedy(path)}")
    if not folder_allowed and path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")


def _remedy(path: Path) -> str:
    if not path.is_absolute() and PureWindowsPath(path).is_absolute():
        return "That is a Windows path. Give a path on this computer."
    scheme, colon, rest = path.name.partition(":")
    if colon and (near := get_close_matches(f"{scheme.lower()}:", SCHEMES, n=1)):
        return f"Did you mean '{near[0]}{rest}'?"
    with suppress(OSError), os.scandir(path.parent) as entries:
        names = {entry.name.lower(): entry.name for entry in islice(entries, 5000)}
        near = get_close_matches(path.name.lower()[:255], names, n=1, cutoff=0.75)
        if near and names[near[0]] != path.name:
            return f"Did you mean '{names[near[0]]}'?"
    return "Check its name and folder."
