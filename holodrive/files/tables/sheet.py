"""The cells of a text, and which of its lines are rows of numbers."""

import re
from array import array
from collections import defaultdict

import numpy as np

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.tables.cells import find_dialect, without_comment
from holodrive.files.tables.titles import CORNER, are_units

BLANK, EMPTY, TEXT, ROW = range(4)
"""A line holds nothing or a comment, only separators, words, or a table's numbers."""
SAMPLED_ROWS = 30


class Sheet:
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
            for line in lines[has_value][:SAMPLED_ROWS]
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
