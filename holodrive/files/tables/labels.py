"""Whether a grid's top row and left column only number the others. That takes evidence."""

import logging

import numpy as np

from holodrive.errors import InputError
from holodrive.files.tables.cells import Dialect
from holodrive.files.tables.table import Table
from holodrive.files.tables.titles import CORNER

log = logging.getLogger(__name__)

FEWEST_COUNTED, FEWEST_POSITIONS = 4, 8
"""Shorter rows of counts and of positions may be evenly spaced by chance."""


def find_labels(table: Table, rows: slice, columns: slice) -> tuple[bool, bool]:
    """For the top and the side of the table's filled `rows` and `columns`."""
    values, empty = table.values[rows, columns], table.empty[rows, columns]
    titles, side, top = table.titles[columns], values[~empty.all(axis=1), 0], values[0]
    stated = np.array([Dialect(None).number(title) for title in titles[1:]], float)
    if len(stated) > 1 and np.isfinite(stated).all():
        if is_even(stated) and (is_even(side) or np.isnan(side).all()):
            return False, True  # Under a corner such as Y/X.
        raise InputError(
            f"The row that starts with {titles[0][:40]!r} is neither numbers alone nor labels "
            "for evenly spaced columns and rows. If that marks a gap, write NaN."
        )
    if columns.start in table.words and np.isnan(side[1:]).all() and len(top) > 1:
        return bool(empty[0, 0]) and is_even(top[1:]), True  # Rows with names.
    if all(titles[1:]) and len(titles) > 2:
        return False, bool(CORNER.fullmatch(titles[0])) and is_even(side)
    if min(values.shape) < 3:
        return False, False
    if is_even(top[1:]) and is_even(side[1:]):
        breaks = _breaks(values[:, 1:]), _breaks(values.T[:, 1:])
        if empty[0, 0] and (any(breaks) or _is_count(top[1:]) or np.isnan(values[1, 1])):
            return True, True
        if all(breaks) and min(values.shape) > FEWEST_COUNTED:
            log.info("The first row and column are evenly spaced, unlike the map: they are labels.")
            return True, True
    has_top = _is_labels(values, "row")
    if not has_top and _is_stranger(values):
        log.warning(
            "Line %d holds whole numbers, far from the map below, and is kept as its first row. If"
            " it is a head, start it with #.",
            table.lines[rows.start],
        )
    return has_top, _is_labels(values.T, "column")


def _is_stranger(values: np.ndarray) -> bool:
    top, below = values[0], values[1:3]
    if len(top) < FEWEST_POSITIONS or not np.ptp(top) > 0 or not np.isfinite(below).all():
        return False
    is_whole = (top % 1 > 0).mean() < 0.5 < (below % 1 > 0).mean()
    return bool(is_whole and abs(top - below[0]).max() > 10 * np.ptp(below))


def _is_labels(values: np.ndarray, name: str) -> bool:
    """Whether a top row with no mark of its own is evenly spaced, and the rows below are not so."""
    top = values[0]
    # Among small whole numbers, such as the labels of layers, a short count is chance, too.
    is_count = _is_count(top) and not np.isin(values, top).all()
    if not is_even(top) or len(top) < (FEWEST_COUNTED if is_count else FEWEST_POSITIONS):
        return False
    if _breaks(values):
        log.info("The first %s is evenly spaced, unlike the map: it is labels.", name)
        return True
    first, second = np.median(np.nan_to_num(abs(np.diff(values[:3], axis=0))), axis=1)
    if _is_count(top) and first > 3 * second:
        log.warning("The map's first %s counts up, and is kept. If it is labels, remove it.", name)
    return False


def _breaks(values: np.ndarray) -> bool:
    """Whether the top row's slope is not what the next two lead up to.

    Slopes, and not values, since a map that wraps or steps after its first row still keeps them.
    """
    top, second, third = np.diff(values[:3])
    misfits = np.fmin(abs(2 * second - third - top), abs(second - top))
    known = misfits[np.isfinite(misfits)]
    if not len(known):  # A full row above the edge of a pupil.
        return True
    return bool(np.median(known) > abs(top.mean()) / 2)


def is_even(labels: np.ndarray) -> bool:
    if len(labels) < 2 or not (abs(labels) < 1e100).all():
        return False
    step = (labels[-1] - labels[0]) / (len(labels) - 1)
    return bool(abs(np.diff(labels) - step).max() < abs(step) / 4)


def _is_count(labels: np.ndarray) -> bool:
    return bool(labels[0] in (0, 1) and (np.diff(labels) == 1).all())
