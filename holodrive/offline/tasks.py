"""A render's units of work, and all that another machine needs to do them."""

import hashlib
import tempfile
import zlib
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, Self

import numpy as np

from holodrive import __version__
from holodrive.devices.profiles import load_profile
from holodrive.errors import HolodriveError
from holodrive.files.formats import reading
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.session.resources import named_resources
from holodrive.session.session import patch_session
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene


@dataclass(frozen=True, eq=False)
class Refresh:
    index: int
    scene: Scene
    digest: bytes
    """Of every scene that the frame depends on."""


@dataclass(frozen=True, eq=False)
class Task:
    """Frames that one engine makes in turn. They depend on no other task."""

    refreshes: Sequence[Refresh]
    run_in: Sequence[Refresh] | None = None
    """If each frame goes on from the last: those that are made first, afresh, and thrown away."""

    @property
    def indices(self) -> list[int]:
        return [refresh.index for refresh in self.refreshes]


@dataclass(frozen=True, eq=False)
class Result:
    index: int
    digest: bytes
    rgb: np.ndarray
    laser_powers: tuple[float, ...]


Results = Generator[Result, None, None]


@dataclass(frozen=True, eq=False)
class RenderSpec:
    """Everything but the scene that decides a frame's bits, with the content of any files."""

    settings: dict[str, Any]
    files: dict[str, bytes]
    """By their names in `settings`."""
    version: str

    @classmethod
    def of(cls, session: Session) -> Self:
        # A profile may name a file of its own.
        if table := session.device.phase_table or load_profile(session.device.profile).phase_table:
            session = session.patched({"device": {"phase_table": table}})
        settings = session.model_dump(mode="json", exclude={"source", "output"}, exclude_none=True)
        files = {}
        for key, name in named_resources(session).items():
            *sections, leaf = key.split(".")
            if sections[0] != "source":
                stored = reduce(getitem, sections, settings)[leaf] = key + Path(name).suffix
                with reading(name):
                    files[stored] = Path(name).read_bytes()
        return cls(settings, files, __version__)

    @contextmanager
    def engine(self) -> Iterator[Pipeline]:
        if self.version != __version__:
            raise HolodriveError(
                f"A worker has holodrive {__version__}. Install {self.version} on every worker."
            )
        with tempfile.TemporaryDirectory(prefix="holodrive-", ignore_cleanup_errors=True) as folder:
            for name, content in self.files.items():
                Path(folder, name).write_bytes(content)
            with Pipeline(
                OpticalSystem.of(patch_session(Session(), self.settings, {}, Path(folder)))
            ) as engine:
                yield engine


def scene_digest(scene: Scene) -> bytes:
    digest = hashlib.sha256()
    if isinstance(scene, Picture):
        digest.update(repr((scene.pixels.shape, scene.pixels.dtype, scene.pixel_aspect)).encode())
        # A checksum a row: hashing every byte of a 1080p picture costs more than its hologram.
        checksums = [zlib.crc32(np.ascontiguousarray(row).data) for row in scene.pixels]
        digest.update(np.array(checksums, "<u4").tobytes())
    elif isinstance(scene, Layers):
        digest.update(repr((scene.distances_mm, [*map(scene_digest, scene.pictures)])).encode())
        digest.update(repr(scene.z_um).encode() if scene.z_um else b"")
    else:
        for value in (type(scene).__name__, *vars(scene).values()):
            if isinstance(value, np.ndarray):
                digest.update(np.ascontiguousarray(value).data)
                value = value.shape, value.dtype
            digest.update(repr(value).encode())
    return digest.digest()


def perform(engine: Pipeline, tasks: Iterable[Task]) -> Results:
    aimed: Refresh | None = None
    for task in tasks:
        if task.run_in is not None:
            engine.restart()
            aimed = None
        for refresh in (*(task.run_in or ()), *task.refreshes):
            # Another process gets a new copy of the scene with each task.
            if not (aimed and (aimed.scene is refresh.scene or aimed.digest == refresh.digest)):
                engine.set_target(refresh.scene)
            aimed = refresh
            frame = engine.frame(refresh.index)
            if refresh.index >= task.refreshes[0].index:
                yield Result(refresh.index, refresh.digest, frame.rgb, frame.laser_powers)
