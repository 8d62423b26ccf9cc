"""Finding the tables in a text, as spreadsheets, scripts and instruments save them."""

import logging
import re
from array import array
from collections import defaultdict
from itertools import pairwise

import numpy as np

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.tables.cells import NO_ROWS, find_dialect, without_comment
from holodrive.files.tables.labels import is_even
from holodrive.files.tables.table import Table
from holodrive.files.tables.titles import (
    CORNER,
    NO_MAP,
    are_units,
    find_titles,
    section_name,
    without_others_units,
)

log = logging.getLogger(__name__)

BLANK, EMPTY, TEXT, ROW = range(4)
"""A line holds nothing or a comment, only separators, words, or a table's numbers."""
MOST_TABLES = 1000
NOTE_LINES = 300
HEAD_ROWS = 30
"""The most lines of numbers that an instrument may put before a map."""


def parse_tables(text: str, *, grids: bool = False, may_be_one_column: bool = False) -> list[Table]:
    """Each run of rows between lines of text.

    `grids` have rows of one length, so others before them are a head. If the table
    `may_be_one_column`, a row such as 3,14 may be one number.
    """
    sheet = _Sheet(text, may_be_one_column)
    runs = sheet.runs()
    if grids:
        runs = [part for run in runs for part in sheet.grids_in(run)]
    if not 0 < len(runs) <= MOST_TABLES:
        many = f"Text parts the numbers into over {MOST_TABLES:,} tables. Save one alone."
        raise InputError(many if runs else NO_ROWS)
    # A few numbers in a header or a closing remark are no table.
    main = max(runs, key=lambda run: sheet.numbers[run].sum())
    least, width = sheet.numbers[main].sum() / 20, sheet.width(main)
    runs = [
        run
        for run in runs
        if len(run) > HEAD_ROWS
        or sheet.numbers[run].sum() > least
        or sheet.width(run) == width
        # Such a table keeps its unit to itself.
        or (
            grids
            and len(run) > 1
            and NO_MAP.search(f"{sheet.name(0, run)}\n{sheet.raw[run[0] - 1]}")
        )
    ]
    starts = [0, *(run[-1] + 1 for run in runs)]
    # The first table's own section ends the remarks that hold for all.
    common = sheet.notes(0, runs[0][0], before_last_section=True)
    closing = sheet.notes(starts[-1], len(sheet.raw))[::-1]
    return [
        sheet.table(run, start, index + 1, common * (index > 0) + closing)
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


class _Sheet:
    """All the cells of a text, line by line."""

    def __init__(self, text: str, may_be_one_column: bool) -> None:
        if text.count("\n") > limits.TABLE_LINES:
            raise InputError(f"A table may have {limits.TABLE_LINES:,} lines. Save it as .npy.")
        self.raw = text.rstrip("\x1a").split("\n")
        if re.fullmatch(r'"?sep=.?"?\s*', self.raw[0]):  # A hint for Excel.
            self.raw[0] = ""
        self.lines = [without_comment(line) for line in self.raw]
        self.dialect, self.typical = find_dialect(self.lines, may_be_one_column)
        self.words: defaultdict[int, dict[int, str]] = defaultdict(dict)
        self._read_cells()
        self.kinds = np.where(self.numbers > 0, ROW, (self.widths > 0) * EMPTY)
        for line in sorted({*self.words, *self._only_gaps()}):
            self.kinds[line] = ROW if self._is_row(line) else TEXT

    def _read_cells(self) -> None:
        flat, gaps, widths, numbers = array("d"), array("q"), array("q"), array("q")
        for index, line in enumerate(self.lines):
            before, gaps_before = len(flat), len(gaps)
            if not line.strip(" "):
                pass
            elif plain := self.dialect.plain_numbers(line):
                flat.extend(plain[0])
                gaps.extend(before + column for column in plain[1])
            else:
                for column, cell in enumerate(self.dialect.cells(line)):
                    number = self.dialect.number(cell)
                    if number is None and cell.strip():
                        self.words[index][column] = cell.strip()
                    elif number is None:
                        gaps.append(len(flat))
                    flat.append(np.nan if number is None else number)
            widths.append(len(flat) - before)
            numbers.append(widths[-1] - len(gaps) + gaps_before - len(self.words.get(index, ())))
            if len(flat) > limits.MAP_PIXELS + 2**20:
                raise InputError(f"A table may have {limits.MAP_PIXELS:,} cells. Scale it down.")
        self.flat, self.blank = np.frombuffer(flat), np.zeros(len(flat), bool)
        self.blank[np.array(gaps)] = True
        self.widths, self.numbers = np.array(widths), np.array(numbers)
        self.starts = np.cumsum(self.widths) - self.widths

    def _only_gaps(self) -> list[int]:
        """Lines with marks for gaps and no number, which may be rules or remarks."""
        lines = np.flatnonzero(self.widths)
        has_value = np.logical_or.reduceat(~np.isnan(self.flat), self.starts[lines])
        self._signs_are_gaps = any(
            re.search(r"(?<![\w.])([-–—*?]+|\.)(?![\w.])", self.lines[line])
            for line in lines[has_value][:HEAD_ROWS]
        )
        return lines[~has_value & (self.numbers[lines] > 0)].tolist()

    def _is_row(self, line: int) -> bool:
        """Whether a line with words or only gaps is data, by its likeness to a typical row."""
        words, text, typical = self.words.get(line, {}), self.lines[line], self.typical
        fits, lead = self.widths[line] == len(typical), typical.index(True)
        if not words:
            return bool(
                (fits or self.widths[line] > 3) and (self._signs_are_gaps or re.search(r"\w", text))
            )
        if fits and len(typical) > 3 and len(words) > 1 == len(set(words.values())):
            return not are_units(list(words.values()))  # One word for every gap.
        if not self.numbers[line]:
            return False
        if not fits and not self.dialect.separator:  # Two words may stand for each gap.
            is_paired = self.widths[line] - len(words) / 2 == len(typical) > 3
            is_label = lead or CORNER.fullmatch(words.get(0, "0"))
            return bool(is_paired and len(set(words.values())) == 2 and not is_label)
        if lead not in words:
            misplaced = sum(typical[column] for column in words if column < len(typical))
            return misplaced <= self.numbers[line] and not are_units(self.dialect.cells(text))
        # A mistyped number, such as O.5, must not turn its row into a title or a remark.
        is_alike = self.dialect.numbered(text)[lead + 1 :] == typical[lead + 1 :]
        word, above = words[lead], self.kinds[line - 1] if line else BLANK
        is_wide = len(typical) > 2
        is_titled = is_wide and above == TEXT and len(self.words.get(line - 1, ())) == len(typical)
        follows = (above == ROW or is_titled) and not CORNER.fullmatch(word)
        has_digit = re.search(r"\d", word) and (is_wide or " " not in word)
        return is_alike and bool(follows or has_digit)

    def runs(self) -> list[np.ndarray]:
        """The lines of each table. Titles that only come again, as on each page, part none."""
        texts = np.flatnonzero(self.kinds == TEXT)
        first = int((self.kinds == ROW).argmax())
        titles = {self.lines[line] for line in texts[texts < first][-4:] if not self.numbers[line]}
        breaks = [line for line in texts if line < first or self.lines[line] not in titles]
        lines = np.flatnonzero((self.kinds == ROW) | (self.kinds == EMPTY))
        runs = np.split(lines, np.unique(np.searchsorted(lines, breaks)))
        return [run for run in runs if (self.kinds[run] == ROW).any()]

    def width(self, run: np.ndarray) -> int:
        """That of the rows which hold most of the numbers."""
        return int(np.bincount(self.widths[run], self.numbers[run]).argmax())

    def grids_in(self, run: np.ndarray) -> list[np.ndarray]:
        """A run without its head, and parted where blank lines or comments set grids apart."""
        width, cuts = self.width(run), np.flatnonzero(np.diff(run) > 1) + 1
        parts = np.split(run, cuts) if len(cuts) < MOST_TABLES else np.split(run, cuts[:HEAD_ROWS])
        odd = [bool(np.mean(self.widths[part] != width) >= 0.5) for part in parts]
        if all(odd):
            return [run]
        first, stop = odd.index(False), len(odd) - odd[::-1].index(False)
        if sum(map(len, parts[stop:])) < 2:  # One short row is the end of a cut file.
            stop = len(parts)
        sizes = {len(part) for part in parts[first:stop]}
        is_series = width > 4 and len(sizes) == 1 and min(sizes) > 2
        grids = parts[first:stop] if is_series else [np.concatenate(parts[first:stop])]
        grids[0] = grids[0][self._head_rows(grids[0], width) :]
        return [*parts[:first], *grids, *parts[stop:]]

    def _head_rows(self, run: np.ndarray, width: int) -> int:
        """How many leading rows state the grid's size or positions, or are far too short for it."""
        count = 0
        for index, line in enumerate(run[: min(HEAD_ROWS, len(run) // 3)]):
            cells = slice(self.starts[line], self.starts[line] + self.widths[line])
            own, rest = self.flat[cells][~self.blank[cells]], len(run) - index - 1
            is_short = self.widths[line] * 2 <= width and not self.blank[cells][0]
            is_odd = width <= 4 and self.widths[line] != width and rest > HEAD_ROWS
            is_size = index == count and any(
                min(a, b) > 1 and ({a, b} == {rest, width} or (width <= 4 and a * b == rest))
                for a, b in pairwise(own[:8].tolist())
            )
            if is_size and len(own) == width:  # Then it must be unlike the next row, too.
                below = self.flat[self.starts[run[index + 1]] :][:width]
                is_unlike = (below % 1 > 0).mean() > 0.5 > (own % 1 > 0).mean()
                is_size = is_unlike if width > 4 else not (own[:2] == below[:2]).any()
            is_side = index < 2 and len(own) == rest != width and is_even(own)  # The rows' y.
            if (is_short and index == count) or is_odd or is_size or is_side:
                count = index + 1
        if count:
            lines = f"{run[0] + 1} to {run[count - 1] + 1}" if count > 1 else run[0] + 1
            log.info("The numbers on line %s are a head, and no part of the map below.", lines)
        return count

    def notes(self, start: int, stop: int, before_last_section: bool = False) -> list[str]:
        """The lines that say anything, from the last to the first."""
        lines = without_others_units(self.raw[max(start, stop - NOTE_LINES) : stop])[::-1]
        if before_last_section:
            said = [bool(re.search(r"\w", line)) for line in lines]
            gaps = (n for n, pair in enumerate(pairwise(said)) if pair == (True, False))
            lines = lines[next(gaps, len(lines)) + 1 :]
        return [line for line in lines if re.search(r"[\w°]", line)]

    def name(self, start: int, run: np.ndarray) -> str:
        return section_name(self.raw[max(start, run[0] - NOTE_LINES) : run[0]], self.dialect)

    def table(self, run: np.ndarray, start: int, number: int, others: list[str]) -> Table:
        widths, above = self.widths[run], self.notes(start, run[0])[::-1]
        # One very long row among many short ones would take memory out of all proportion.
        if len(run) * widths.max() > 8 * widths.sum() + 10_000:
            raise InputError("The rows differ widely in length. Give every row the same length.")
        chosen = np.zeros(len(self.widths), bool)
        chosen[run] = True
        cells, present = np.repeat(chosen, self.widths), np.arange(widths.max()) < widths[:, None]
        values, empty = np.full(present.shape, np.nan), ~present
        values[present], empty[present] = self.flat[cells], self.blank[cells]
        columns = int(np.flatnonzero(~empty.all(axis=0))[-1]) + 1
        wordy = [line for line in above if re.search(r"[^\W\d_]|°", line)]
        heading, titles = find_titles(wordy, self.dialect, columns)
        more = max(0, min(len(titles), 2 * columns + 100) - values.shape[1])
        if more:
            values = np.pad(values, ((0, 0), (0, more)), constant_values=np.nan)
            empty = np.pad(empty, ((0, 0), (0, more)), constant_values=True)
        words: defaultdict[int, dict[int, str]] = defaultdict(dict)
        for row in np.flatnonzero(np.isin(run, list(self.words))).tolist():
            for column, word in self.words[run[row]].items():
                words[column][row] = word
        titles = (titles + [""] * values.shape[1])[: values.shape[1]]
        notes = [line.strip("#%! \t") for line in above[::-1] + others]
        arrays = values, empty, run + 1, widths
        name = self.name(start, run) or f"table {number}"
        return Table(name, notes, heading, titles, *arrays, dict(words))
