"""Between the SLM and a few points of its replay field, by one matrix product along each axis."""

from collections.abc import Callable, Iterator

import numpy as np

from holodrive.algorithms.spots.foci import Foci, centered

_BATCH = 256
"""Terms at a time, so that a long product can be abandoned."""


class SpotTransform:
    """A DFT at N points, each with its own focus. Phases are referred to the SLM's center.

    A tilt and a lens are both a function of the row times one of the column. `pulse` is called
    between small steps, and may raise.
    """

    def __init__(
        self, shape: tuple[int, int], foci: Foci, pulse: Callable[[], None] = lambda: None
    ) -> None:
        self._shape, self._pulse, self._count = shape, pulse, len(foci.offsets)
        self._terms, self._factors = foci.separable(shape[1])
        self._made: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def propagate(self, aperture: np.ndarray) -> np.ndarray:
        """(N,): the sum over a float32 or complex64 aperture that gives each spot's field."""
        fields = np.empty(len(self._terms.offsets), complex)
        for batch, down, across in self._batches():
            if np.iscomplexobj(aperture):
                rows = aperture @ across
            else:
                rows = (aperture @ across.view(np.float32)).view(np.complex64)
            fields[batch] = np.einsum("rn,rn->n", rows, down)
        return fields.reshape(self._count, len(self._factors)).sum(axis=1)

    def propagate_adjoint(self, fields: np.ndarray, real: bool = False) -> np.ndarray:
        """(rows, columns): the sum of the spots' waves. Its `real` part takes half the time."""
        fields = fields.astype(np.complex64).repeat(len(self._factors))
        total = np.zeros(self._shape, np.float32 if real else np.complex64)
        for batch, down, across in self._batches():
            rows = down.conj() * fields[batch]
            if real:
                total += rows.view(np.float32) @ across.view(np.float32).T
            else:
                total += rows @ across.conj().T
        return total

    def _batches(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Some terms, with their conjugate waves as (rows, n) and (columns, n)."""
        rows, columns = self._shape
        for start in range(0, len(self._terms.offsets), _BATCH):
            self._pulse()
            batch = slice(start, start + _BATCH)
            if start not in self._made:
                terms = self._terms.picked(batch)
                across = terms.along(0, centered(columns))
                across *= self._factors[(start + np.arange(across.shape[1])) % len(self._factors)].T
                self._made[start] = terms.along(1, centered(rows)), across
            yield batch, *self._made[start]
