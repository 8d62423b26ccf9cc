"""Holograms or fields in a stack or a folder, shown in turn. None is ever skipped."""

from collections.abc import Generator
from contextlib import closing
from fractions import Fraction
from pathlib import Path

from holodrive.files.formats import ValueProblem
from holodrive.files.opening import open_file
from holodrive.optics.geometry import Layout
from holodrive.session.settings import SourceSettings
from holodrive.sources.contents import only_scene, read_contents
from holodrive.sources.source import Scenes, Source, TimedScene
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import Scene


class ItemSeries(Source):
    """`count` scenes from one file or from as many, each for a refresh unless there is an `fps`."""

    def __init__(
        self, files: list[Path], count: int, settings: SourceSettings, layout: Layout
    ) -> None:
        super().__init__()
        self.files, self._settings, self._layout = tuple(files), settings, layout
        self._duration = 1 / Fraction(str(settings.fps or layout.refresh_hz))
        self.endless = settings.loop
        self.duration_s = None if settings.loop else float(count * self._duration)

    def _play(self) -> Scenes:
        shown = 0
        while not shown or self.endless:
            with closing(self._one_pass()) as scenes:
                for scene in scenes:
                    yield TimedScene(scene, float(shown * self._duration), float(self._duration))
                    shown += 1

    def _one_pass(self) -> Generator[Scene, None, None]:
        settings, is_folder = self._settings, len(self.files) > 1
        settings = settings.model_copy(update={"fps": None}) if is_folder else settings
        for path in self.files:
            with open_file(path) as file:
                contents = read_contents(file, settings, self._layout)
                for index in range(1 if is_folder else contents.length):
                    scene = only_scene(contents) if is_folder else contents.scene(index)
                    if not isinstance(scene, Hologram | ComplexField):
                        raise ValueProblem("is not complex, as the fields before it are.")
                    yield scene
