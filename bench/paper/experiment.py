"""The paper's set-up and its measure of error."""

from typing import NamedTuple, cast

import numpy as np
from scipy import fft

from bench.peers import window_amplitude
from holodrive import Session
from holodrive.algorithms.multiplex import split_sets
from holodrive.algorithms.pictures import PictureSolver
from holodrive.errors import InputError
from holodrive.optics.replay import intensity, with_twin
from holodrive.pipeline import Pipeline
from holodrive.system.optical_system import OpticalSystem


class Scheme(NamedTuple):
    """`sets` transforms of `rotations` sub-frames each."""

    sets: int
    rotations: int

    @property
    def subframes(self) -> int:
        return self.sets * self.rotations

    @property
    def algorithm(self) -> str:
        return "ospr" if self.rotations == 1 else "sttm" if self.sets == 1 else "hybrid"

    def __str__(self) -> str:
        if self.algorithm == "hybrid":
            return f"hybrid {self.sets}×{self.rotations}"
        return f"{self.algorithm.upper()} {self.subframes}"


class Setup(NamedTuple):
    """A picture over the whole field, symmetric under a half turn, whose values are amplitudes.

    The width must be even.
    """

    source: str
    size: tuple[int, int]
    backend: str = "cpu"

    def session(self, scheme: Scheme) -> Session:
        algorithm = {"name": scheme.algorithm, "subframes": scheme.subframes, "sets": scheme.sets}
        return Session().patched(
            {
                "source": self.source,
                "backend": self.backend,
                "device": {"size": self.size},
                "algorithm": algorithm,
                "image": {"window": "full", "fit": "stretch", "transfer": "amplitude"},
            }
        )

    def engine(self, scheme: Scheme) -> Pipeline:
        return Pipeline(OpticalSystem.of(self.session(scheme)))

    def target(self) -> np.ndarray:
        """|T| at unit mean power, with the zero order first as the DFT has it."""
        amplitude = window_amplitude(OpticalSystem.of(self.session(Scheme(1, 1))))
        if not amplitude.any():
            raise InputError(f"The upper half of {self.source} is black. Choose another picture.")
        return np.fft.ifftshift(unit_power(amplitude))


def unit_power(field: np.ndarray) -> np.ndarray:
    return field / np.sqrt(np.mean(np.abs(field) ** 2))


def hologram(engine: Pipeline, frame: int) -> np.ndarray:
    """The complex hologram, at unit mean power, that an STTM frame rotates and binarizes."""
    engine.frame(frame)  # This sets the target.
    [target] = cast(PictureSolver, engine.solver).fitted_pictures
    [group] = split_sets(engine.plan, target, frame)
    real, imaginary = engine.backend.hologram(target, group).astype(np.float64)
    return unit_power(real + 1j * imaginary)


def replayed(subframe: np.ndarray) -> np.ndarray:
    """A binary sub-frame's intensity on the orthonormal DFT's own samples, unshifted."""
    return with_twin(intensity(fft.rfft2(1 - 2 * subframe.astype(np.float32), norm="ortho")))


def mean_replay(subframes: np.ndarray) -> np.ndarray:
    """|R|: the root of the time-averaged intensity."""
    return np.sqrt(sum(map(replayed, subframes)) / len(subframes))


def error(target: np.ndarray, amplitude: np.ndarray) -> float:
    """The mean of (|T| − |R|)²."""
    return float(np.mean((target - amplitude) ** 2))
