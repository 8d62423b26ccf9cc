"""Taking the jumps of a whole wave out of a phase map."""

import numpy as np
import scipy

LARGEST_TREE = 2**24
"""Cells in a spanning tree, each of which takes over 100 bytes."""


def unwrapped(radians: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """The map plus whole waves, so that it is smooth. `doubtful` cells decide no other's waves."""
    middle = radians.shape[1] // 2
    rows = np.unwrap(radians, axis=1)
    plain = rows + (np.unwrap(radians[:, middle]) - rows[:, middle])[:, None]
    # With no jump left between the rows either, every path gives this result.
    if not (abs(np.diff(plain, axis=0)) > np.pi + 1e-9).any():
        return plain
    del rows, plain
    if radians.size > LARGEST_TREE:  # Every other cell then tells its neighbors their waves.
        coarse = unwrapped(radians[::2, ::2], doubtful[::2, ::2]).repeat(2, 0).repeat(2, 1)
        near = coarse[: radians.shape[0], : radians.shape[1]]
        return near + _wrapped(radians - near)
    return _along_tree(radians, _roughness(radians) + 100 * doubtful)


def _wrapped(radians: np.ndarray) -> np.ndarray:
    return radians - 2 * np.pi * np.rint(radians / (2 * np.pi))


def _roughness(radians: np.ndarray) -> np.ndarray:
    """The size of the second differences at each cell, which noise makes large."""
    total = np.zeros(radians.shape)
    for values, out in ((radians, total), (radians.T, total.T)):
        if len(values) > 2:
            bends = abs(np.diff(_wrapped(np.diff(values, axis=0)), axis=0))
            out += np.pad(bends, ((1, 1), (0, 0)), "edge")
    return total


def _along_tree(radians: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Unwrap along the spanning tree that joins the smoothest cells first.

    A bad cell is then a leaf, and cannot pass its error on along a row.
    """
    cells = np.arange(radians.size, dtype=np.int32).reshape(radians.shape)
    starts = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    ends = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    phase, rough = radians.ravel(), roughness.ravel()
    costs = 1 + rough[starts] + rough[ends] + abs(_wrapped(phase[starts] - phase[ends]))
    graph = scipy.sparse.csr_array((costs, (starts, ends)), shape=(radians.size,) * 2)
    tree = scipy.sparse.csgraph.minimum_spanning_tree(graph, overwrite=True)
    root = int(rough.argmin())
    _, parents = scipy.sparse.csgraph.breadth_first_order(tree, root, directed=False)
    parents[root] = root
    waves = np.rint((phase[parents] - phase) / (2 * np.pi))
    # Each pass doubles the stretch of the way to the root that a cell has summed.
    while (parents != root).any():
        waves, parents = waves + waves[parents], parents[parents]
    return (phase + 2 * np.pi * waves).reshape(radians.shape)


def without_spikes(radians: np.ndarray) -> np.ndarray:
    """An unwrapped map in which each lone bad cell follows its neighbors.

    A cell is bad if it lies far off every line through its neighbors, and the map is smooth
    elsewhere. That spares steps, and maps that are rough all over.
    """
    height, width = radians.shape
    if min(height, width) < 8:
        return radians
    padded = np.pad(radians, 2, constant_values=np.nan)

    def at(y: int, x: int) -> np.ndarray:
        return padded[2 + y : 2 + y + height, 2 + x : 2 + x + width]

    between = [(at(y, x) + at(-y, -x)) / 2 for y, x in ((0, 1), (1, 0), (1, 1), (1, -1))]
    beyond = [2 * at(y, x) - at(2 * y, 2 * x) for y, x in ((0, 1), (1, 0), (0, -1), (-1, 0))]
    lines = np.array(between + beyond)
    misfits = abs(lines - radians)
    bad = np.nanmin(misfits, axis=0) > max(0.5, 8 * float(np.nanmedian(misfits[0])))
    mended = radians.copy()
    if bad.any():
        mended[bad] = np.nanmedian(lines[:, bad], axis=0)
    return mended
