"""Finding the tables in a text, as spreadsheets, scripts and instruments save them."""

import logging
import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from holodrive.errors import InputError
from holodrive.files.tables.cells import NO_ROWS
from holodrive.files.tables.labels import is_even
from holodrive.files.tables.sheet import Sheet
from holodrive.files.tables.table import Table
from holodrive.files.tables.titles import (
    NO_MAP,
    find_titles,
    section_name,
    without_others_units,
)

log = logging.getLogger(__name__)

MOST_TABLES = 1000
NOTE_LINES = 300
HEAD_ROWS = 30
"""The most lines of numbers that an instrument may put before a map."""


def parse_tables(text: str, *, grids: bool = False, may_be_one_column: bool = False) -> list[Table]:
    """Each run of rows between lines of text.

    `grids` have rows of one length, so others before them are a head. If the table
    `may_be_one_column`, a row such as 3,14 may be one number.
    """
    sheet = Sheet(text, may_be_one_column)
    runs = sheet.runs()
    if grids:
        runs = [part for run in runs for part in _grids_in(sheet, run)]
    if not 0 < len(runs) <= MOST_TABLES:
        many = f"Text parts the numbers into over {MOST_TABLES:,} tables. Save one alone."
        raise InputError(many if runs else NO_ROWS)
    main = max(runs, key=lambda run: sheet.numbers[run].sum())
    runs = [run for run in runs if _is_table(sheet, run, main, grids)]
    starts = [0, *(run[-1] + 1 for run in runs)]
    # The first table's own section ends the remarks that hold for all.
    common = _notes(sheet, 0, runs[0][0], before_last_section=True)
    closing = _notes(sheet, starts[-1], len(sheet.raw))[::-1]
    return [
        _table(sheet, run, start, index + 1, common * (index > 0) + closing)
        for index, (run, start) in enumerate(zip(runs, starts, strict=False))
    ]


def only_table(tables: list[Table]) -> Table:
    """The one table, for a reader that must not lose a row."""
    if len(tables) > 1:
        first, second = tables[:2]
        raise InputError(
            f"The table stops after line {first.lines[-1]}, and another starts on line"
            f" {second.lines[0]}, below {second.heading[:40]!r}. Keep one, with no text in it."
        )
    return tables[0].without_summary()


def _is_table(sheet: Sheet, run: np.ndarray, main: np.ndarray, grids: bool) -> bool:
    """A few numbers in a header or a closing remark are none, beside the `main` table."""
    if len(run) > HEAD_ROWS or sheet.numbers[run].sum() * 20 > sheet.numbers[main].sum():
        return True
    # Coefficients beside a map are, since their unit must stay with them.
    titles = f"{_name(sheet, 0, run)}\n{sheet.raw[run[0] - 1]}" if grids and len(run) > 1 else ""
    return bool(NO_MAP.search(titles)) or sheet.width(run) == sheet.width(main)


def _grids_in(sheet: Sheet, run: np.ndarray) -> list[np.ndarray]:
    """A run without its head, and parted where blank lines or comments set grids apart."""
    width, cuts = sheet.width(run), np.flatnonzero(np.diff(run) > 1) + 1
    parts = np.split(run, cuts) if len(cuts) < MOST_TABLES else np.split(run, cuts[:HEAD_ROWS])
    odd = [bool(np.mean(sheet.widths[part] != width) >= 0.5) for part in parts]
    if all(odd):
        return [run]
    first, stop = odd.index(False), len(odd) - odd[::-1].index(False)
    if sum(map(len, parts[stop:])) < 2:  # One short row is the end of a cut file.
        stop = len(parts)
    sizes = {len(part) for part in parts[first:stop]}
    is_series = width > 4 and len(sizes) == 1 and min(sizes) > 2
    grids = parts[first:stop] if is_series else [np.concatenate(parts[first:stop])]
    grids[0] = grids[0][_head_rows(sheet, grids[0], width) :]
    return [*parts[:first], *grids, *parts[stop:]]


def _head_rows(sheet: Sheet, run: np.ndarray, width: int) -> int:
    """How many leading rows state the grid's size or positions, or are far too short for it."""
    count = 0
    for index, line in enumerate(run[: min(HEAD_ROWS, len(run) // 3)]):
        cells = slice(sheet.starts[line], sheet.starts[line] + sheet.widths[line])
        own, rest = sheet.flat[cells][~sheet.blank[cells]], len(run) - index - 1
        is_short = sheet.widths[line] * 2 <= width and not sheet.blank[cells][0]
        is_list = width <= 4 and rest > HEAD_ROWS  # Of points, one to a row.
        is_odd = is_list and sheet.widths[line] != width
        is_size = index == count and any(
            min(a, b) > 1 and ({a, b} == {rest, width} or (is_list and a * b == rest))
            for a, b in pairwise(own[:8].tolist())
        )
        if is_size and len(own) == width:  # Then it must be unlike the next row, too.
            below = sheet.flat[sheet.starts[run[index + 1]] :][:width]
            is_unlike = (below % 1 > 0).mean() > 0.5 > (own % 1 > 0).mean()
            is_size = is_unlike if width > 4 else not (own[:2] == below[:2]).any()
        is_side = index < 2 and len(own) == rest != width and is_even(own)  # The rows' y.
        if (is_short and index == count) or is_odd or is_size or is_side:
            count = index + 1
    if count:
        lines = f"{run[0] + 1} to {run[count - 1] + 1}" if count > 1 else run[0] + 1
        log.info("The numbers on line %s are a head, and no part of the map below.", lines)
    return count


def _notes(sheet: Sheet, start: int, stop: int, before_last_section: bool = False) -> list[str]:
    """The lines that say anything, from the last to the first."""
    lines = without_others_units(sheet.raw[max(start, stop - NOTE_LINES) : stop])[::-1]
    if before_last_section:
        said = [bool(re.search(r"\w", line)) for line in lines]
        gaps = (n for n, pair in enumerate(pairwise(said)) if pair == (True, False))
        lines = lines[next(gaps, len(lines)) + 1 :]
    return [line for line in lines if re.search(r"[\w°]", line)]


def _name(sheet: Sheet, start: int, run: np.ndarray) -> str:
    return section_name(sheet.raw[max(start, run[0] - NOTE_LINES) : run[0]], sheet.dialect)


def _table(sheet: Sheet, run: np.ndarray, start: int, number: int, others: list[str]) -> Table:
    widths, above = sheet.widths[run], _notes(sheet, start, run[0])[::-1]
    # One very long row among many short ones would take memory out of all proportion.
    if len(run) * widths.max() > 8 * widths.sum() + 10_000:
        raise InputError("The rows differ widely in length. Give every row the same length.")
    chosen = np.zeros(len(sheet.widths), bool)
    chosen[run] = True
    cells, present = np.repeat(chosen, sheet.widths), np.arange(widths.max()) < widths[:, None]
    values, empty = np.full(present.shape, np.nan), ~present
    values[present], empty[present] = sheet.flat[cells], sheet.blank[cells]
    columns = int(np.flatnonzero(~empty.all(axis=0))[-1]) + 1
    wordy = [line for line in above if re.search(r"[^\W\d_]|°", line)]
    heading, titles = find_titles(wordy, sheet.dialect, columns)
    more = max(0, min(len(titles), 2 * columns + 100) - values.shape[1])
    if more:
        values = np.pad(values, ((0, 0), (0, more)), constant_values=np.nan)
        empty = np.pad(empty, ((0, 0), (0, more)), constant_values=True)
    words: defaultdict[int, dict[int, str]] = defaultdict(dict)
    for row in np.flatnonzero(np.isin(run, list(sheet.words))).tolist():
        for column, word in sheet.words[run[row]].items():
            words[column][row] = word
    titles = (titles + [""] * values.shape[1])[: values.shape[1]]
    notes = [line.strip("#%! \t") for line in above[::-1] + others]
    arrays = values, empty, run + 1, widths
    name = _name(sheet, start, run) or f"table {number}"
    return Table(name, notes, heading, titles, *arrays, dict(words))
