"""Outputs that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from holodrive.errors import HolodriveError, InputError


def check_writable(path: Path, folder: bool = False) -> None:
    """Refuse a path that cannot become a file (or a folder), before any work is spent on it."""
    try:
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it.")
        if path.exists():
            if not (path.is_dir() if folder else path.is_file()):
                kind = "folder" if folder else "plain file"
                raise InputError(f"Cannot write {path}: it is not a {kind}. Choose another name.")
            if not os.access(path, os.W_OK):
                raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
        # Only trying tells: os.access knows nothing of Windows permissions or network shares.
        # `tempfile` would not do, since on Windows it may retry a denied folder for hours.
        probe = _beside(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write `path` in plain words."""
    try:
        yield
    except OSError as error:
        raise HolodriveError(
            f"Could not write {path}: {error.strerror or error}. "
            "Check that the disk has room and that no other program has it open."
        ) from error


@contextmanager
def replacing(
    path: str | Path, folder: bool = False, workspace: Path | None = None
) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` if the block succeeds.

    It lies beside `path`, or in `workspace`, which must be on the same disk.
    """
    path = Path(path)
    check_writable(path, folder)
    final = path.resolve()  # A symbolic link keeps pointing where it did.
    temporary = _beside(workspace / final.name if workspace else final)
    try:
        with writing(path):
            if folder:
                temporary.mkdir()
            yield temporary
            if final.exists():
                shutil.copymode(final, temporary)
            (_swap_folder if folder else _swap_file)(temporary, final)
    finally:
        if folder:
            shutil.rmtree(temporary, ignore_errors=True)
        else:
            temporary.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.stem[:40]}-{secrets.token_hex(4)}{path.suffix}")


def _swap_file(temporary: Path, final: Path) -> None:
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    temporary.replace(final)


def _swap_folder(temporary: Path, final: Path) -> None:
    """No system replaces a full folder in one step, so the old one steps aside first."""
    if not final.exists():
        temporary.rename(final)
        return
    old = final.rename(_beside(final))
    try:
        temporary.rename(final)
    except BaseException:
        old.rename(final)
        raise
    shutil.rmtree(old, ignore_errors=True)
