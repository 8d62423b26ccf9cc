"""The measured phase of each level of a multi-level SLM, from a table as people save it."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from holodrive import limits
from holodrive.errors import InputError, naming
from holodrive.files.formats import ARRAYS, ValueProblem
from holodrive.files.opening import File, open_file
from holodrive.files.stored import Request
from holodrive.files.tables.parsing import only_table, parse_tables
from holodrive.files.tables.table import Table
from holodrive.files.units import NANOMETERS, WAVES, stated_unit, unit_in

log = logging.getLogger(__name__)

# Without a unit, only a span that makes sense in radians and in no other unit is trusted.
RADIAN_SPANS = (3.0, 8 * np.pi)
NOT_PHASE = "intens|power|transmi|reflect|amplitude|efficiency|counts|signal"
UNIT_REMEDY = "Head the column with its unit: phase_rad, phase_deg, phase_waves or phase_pi."


def load_phase_table(path: Path, levels: int, smooth: bool) -> np.ndarray:
    """(levels,) radians. If the response is `smooth`, levels between rows are interpolated."""
    with open_file(path) as file:
        text = file.text(limits.SESSION_BYTES) if file.kind == "text" else None
        titles: list[str] = []
        table, notes = _array(file) if text is None else (np.empty(0), [])
    with naming(path):
        if text is not None:
            parsed = only_table(parse_tables(text, may_be_one_column=True))
            (titles, table), notes = _chosen(parsed), parsed.notes
        stated, values, title = _columns(titles, table, levels)
        phases = _fill(stated, values * _radians_per_unit(title, notes, values), levels, smooth)
    if not np.ptp(phases):
        raise InputError(f"{path}: Every level has the same phase, so no light could be steered.")
    if np.ptp(phases) < 0.75 * 2 * np.pi:
        span = f"{np.ptp(phases) / (2 * np.pi):.2f} waves"
        log.warning(f"The phases in {path} span only {span}. Expect a strong zero order and twin.")
    return phases


def _chosen(table: Table) -> tuple[list[str], np.ndarray]:
    """The titles and numbers of the level and phase columns or, if none are so titled, of all."""
    level, phase = (
        [n for n, title in enumerate(table.titles) if re.search(word, title, re.IGNORECASE)]
        for word in ("level|gr[ae]y", "phase")
    )
    if len(level) == len(phase) == 1 and level != phase:
        table.refuse_untitled()
        # A row with neither, such as a note in another column, is no measurement.
        table = replace(
            table, empty=table.empty | table.empty[:, level + phase].all(1, keepdims=True)
        )
        columns = [table.column(n) for n in level + phase]
        return [table.titles[n] for n in level + phase], np.column_stack(columns)
    for index in range(len(table.titles)):
        table.column(index, 0.0)
    # Empty cells only align the others.
    counts, lines = (~table.empty).sum(axis=1)[table.filled], table.lines[table.filled]
    if odd := np.flatnonzero(counts != counts[0])[:1].tolist():
        raise InputError(
            f"Line {lines[odd[0]]} has {counts[odd[0]]} values, and line {lines[0]} has "
            f"{counts[0]}. Give every row the same length."
        )
    titles = [title for title in table.titles if title]
    values = table.values[~table.empty].reshape(len(counts), -1)
    return titles if len(titles) == counts[0] else [table.heading], values


def _array(file: File) -> tuple[np.ndarray, list[str]]:
    """(rows, columns) numbers, and the notes on them."""
    if file.kind != "binary" and file.kind not in ARRAYS:
        raise ValueProblem("is a picture or a video. Give a table of levels and phases.")
    stored = file.read(Request(most_pixels=limits.SESSION_BYTES))
    array = stored.load(None, limits.SESSION_BYTES)
    usable = array.dtype.kind in "iuf" and array.ndim in (1, 2) and array.size
    if not usable or not np.isfinite(array).all():
        raise ValueProblem("must hold one or two columns of finite, real numbers.")
    if (stored.scale, stored.offset) != (1, 0) and min(np.atleast_2d(array).shape) > 1:
        raise ValueProblem("states a scale, but not of which column. Apply it, and save it again.")
    return array.reshape(len(array), -1) * stored.scale + stored.offset, list(stored.notes)


def _columns(
    titles: list[str], table: np.ndarray, levels: int
) -> tuple[np.ndarray, np.ndarray, str]:
    """The levels that the table states, their values, and the title of those values."""
    if len(table) <= 2 < table.shape[1]:
        table, titles = table.T, titles[:0]
    if table.shape[1] == 1:
        if len(table) != levels:
            remedy = "Give one for each, or add a first column with the levels."
            raise InputError(f"There are {len(table)} phases for {levels} levels. {remedy}")
        if (np.diff(table[:, 0]) == 1).all():
            raise InputError("The one column holds the levels. Add a column with their phases.")
        return np.arange(levels), table[:, 0], " ".join(titles)
    if table.shape[1] != 2:
        remedy = "Keep the levels and the phases alone, or title those two 'level' and 'phase'."
        raise InputError(f"There are {table.shape[1]} columns. {remedy}")
    whole = (table % 1 == 0).all(axis=0)
    first_is_phase = len(titles) == 2 and _unit(titles[0]) and not _unit(titles[1])
    if first_is_phase or (whole[1] and not whole[0]):
        table, titles = table[:, ::-1], titles[::-1]
    stated, values = table[np.argsort(table[:, 0])].T
    if np.array_equal(stated, np.arange(1, levels + 1)):  # Counted from 1, as in MATLAB.
        stated = stated - 1
    if (stated % 1).any() or stated[0] < 0 or stated[-1] >= levels or not np.diff(stated).all():
        raise InputError(f"The levels must be whole numbers from 0 to {levels - 1}, each once.")
    return stated, values, titles[-1] if titles else ""


def _unit(title: str) -> float | None:
    """Radians in the unit that a title states."""
    return 2 * np.pi * WAVES[unit] if (unit := unit_in(title) or "") in WAVES else None


def _radians_per_unit(title: str, notes: list[str], values: np.ndarray) -> float:
    stated, span = stated_unit(notes), np.ptp(values)
    name = unit_in(title) or (stated.unit if stated else None)
    if name in NANOMETERS:
        raise InputError(f"The phases are in {name}. Divide them by the wavelength. {UNIT_REMEDY}")
    unit = _unit(name or "")
    if unit is None and "phase" not in title.lower() and re.search(NOT_PHASE, title.lower()):
        raise InputError(
            f"The column {title[:60]!r} holds no phases. Work out each level's phase from that "
            f"measurement first. {UNIT_REMEDY}"
        )
    if unit is None and (values.min(), values.max()) == (0, 360):  # As makers quote a wave.
        return np.pi / 180
    if unit is None and span and not RADIAN_SPANS[0] <= span <= RADIAN_SPANS[1]:
        raise InputError(
            f"The phases span {span:g}, which does not look like radians. {UNIT_REMEDY}"
        )
    return unit or 1.0


def _fill(stated: np.ndarray, phases: np.ndarray, levels: int, smooth: bool) -> np.ndarray:
    if len(stated) == levels:
        return phases
    if not smooth or len(stated) < 2:
        raise InputError(f"Only {len(stated)} of the {levels} levels are given. Give them all.")
    steps = np.diff(stated)
    # Between close rows, a jump of over half a wave is a wrap in the measurement.
    if steps.max() <= levels // 8:
        phases = np.unwrap(phases)
    # Levels past the first whole wave are never shown, so they need no measurement.
    has_wave = abs(phases[-1] - phases[0]) >= 0.99 * 2 * np.pi
    if max(stated[0], 0 if has_wave else levels - 1 - stated[-1]) > min(steps.max(), levels // 8):
        ends = f"levels {stated[0]:g} to {stated[-1]:g}"
        raise InputError(
            f"The table covers only {ends}. Measure from 0 to {levels - 1}, or to a whole wave."
        )
    # Straight lines between the rows, carried on beyond the ends.
    wanted = np.arange(levels)
    row = np.clip(np.searchsorted(stated, wanted) - 1, 0, len(steps) - 1)
    slopes = (np.diff(phases) / steps)[row]
    if levels - 1 - stated[-1] > min(steps.max(), levels // 8):
        # The last two rows may be noisy, and must not lead back into the first wave.
        row[wanted > stated[-1]] = len(steps)
        slopes[wanted > stated[-1]] = (phases[-1] - phases[0]) / steps.sum()
    return phases[row] + (wanted - stated[row]) * slopes
