"""Text tables, as spreadsheets, scripts and instruments save them: maps, phases and spots."""

import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from holodrive.errors import InputError, naming
from holodrive.files.tables.cells import (
    Dialect,
    find_separator,
    find_thousands,
    is_numeric,
    without_comment,
)
from holodrive.files.text import read_text

SAMPLE_ROWS = 300
"""Rows that are looked at to tell the separator, and lines that may hold the column titles."""
_UNIT = re.compile(r"(?i)|[(\[].*[)\]]|px|pixels?|[mnµu]m|rad(ians)?|deg(rees)?|°|waves|a\.u\.|-")


class Word(NamedTuple):
    """A cell that holds words."""

    row: int
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """Every row from the titles down, also those that hold only separators."""

    heading: str
    """The line of column titles, or else the last line of text above the numbers."""
    titles: list[str]
    """One for each column, and empty where it has none."""
    values: np.ndarray
    """(rows, columns) float64, with NaN wherever there is no number."""
    empty: np.ndarray
    """(rows, columns) bool: the cells with nothing in them."""
    lines: np.ndarray
    """Each row's line in the file, from 1."""
    widths: np.ndarray
    """How many cells each row has. The rest of it counts as empty."""
    words: dict[int, Word]
    """By column, its first cell that is neither a number nor a mark such as NaN or #N/A."""

    @property
    def filled(self) -> np.ndarray:
        """(rows,) bool: the rows that hold anything."""
        return np.asarray(~self.empty.all(axis=1))

    @property
    def filled_columns(self) -> np.ndarray:
        """(columns,) bool: the columns that hold anything."""
        return np.asarray(~self.empty.all(axis=0))

    def column(self, index: int, default: float | None = None) -> np.ndarray:
        """A finite number from each filled row. Empty cells take `default`, if there is one."""
        self.refuse_words([index])
        values, empty = self.values[:, index], self.empty[:, index]
        bad = self.filled & ~np.isfinite(values) & (~empty | (default is None))
        if bad.any():
            row = int(bad.argmax())
            what = "nothing" if empty[row] else "'NaN'" if np.isnan(values[row]) else "infinity"
            place = repr(self.titles[index][:40]) if self.titles[index] else index + 1
            raise InputError(
                f"Line {self.lines[row]} holds {what} in column {place}. Give a number there."
            )
        return np.where(empty, default or 0.0, values)[self.filled]

    def refuse_words(self, columns: list[int] | range) -> None:
        if found := [self.words[index] for index in columns if index in self.words]:
            row, text = min(found)
            raise InputError(f"Line {self.lines[row]} holds {text[:40]!r}, which is not a number.")

    def refuse_untitled(self) -> None:
        """Numbers beyond the last title are mostly decimal commas that split their cells."""
        titled = _extent(self.titles)
        beyond = np.isfinite(self.values[:, titled:]).any(axis=1)
        if beyond.any():
            raise InputError(
                f"Line {self.lines[beyond.argmax()]} has more values than the {titled} titles. "
                "Title every column, and do not mix decimal commas with commas between cells."
            )


@contextmanager
def open_table(path: Path, limit: int) -> Iterator[Table]:
    """A file of at most `limit` bytes. Any InputError in the block is prefixed with its name."""
    text = read_text(path, limit)
    with naming(path):
        yield parse_table(text)


def parse_table(text: str, may_be_one_column: bool = False) -> Table:
    """If the table `may_be_one_column`, a row such as 3,14 may be one number."""
    raw = text.rstrip("\x1a").split("\n")
    if re.fullmatch(r'"?sep=.?"?\s*', raw[0]):  # A hint for Excel.
        raw[0] = ""
    lines = [without_comment(line) for line in raw]
    dialect, last = _dialect(raw, lines, may_be_one_column)
    start = _first_row(lines, dialect, last)
    above = [line for line in raw[max(0, start - SAMPLE_ROWS) : start] if re.search(r"[\w°]", line)]
    while start and not lines[start - 1].strip(f' "{dialect.separator or ""}'):
        start -= 1
    end = len(lines)
    while end > last + 1 and _is_remark(lines[end - 1], dialect):
        end -= 1
    numbers = [n for n in range(start, end) if lines[n].strip(" ") and dialect.cells(lines[n])]
    rows = [lines[n] for n in numbers]
    dialect = Dialect(dialect.separator, find_thousands(rows, dialect.separator))
    values, empty, widths, words = _read_rows(rows, dialect)
    heading, titles = _titles(above, dialect, int(np.flatnonzero(~empty.all(axis=0))[-1]) + 1)
    width = max(values.shape[1], len(titles))
    _check_cells(len(rows) * width, len(text))
    wider = ((0, 0), (0, width - values.shape[1]))
    return Table(
        heading,
        titles + [""] * (width - len(titles)),
        np.pad(values, wider, constant_values=np.nan),
        np.pad(empty, wider, constant_values=True),
        np.array(numbers) + 1,
        widths,
        words,
    )


def _dialect(raw: list[str], lines: list[str], may_be_one_column: bool) -> tuple[Dialect, int]:
    """How the cells are parted, and the index of a line that surely holds data."""
    recent = [n for n, line in enumerate(lines) if re.search(r"(?i)\d|nan|#", line)][-SAMPLE_ROWS:]
    numeric = [n for n in recent if is_numeric(lines[n])]
    sample = [lines[n] for n in numeric or recent[-1:]]
    separator = find_separator(sample, bool(numeric))
    pairs = (re.fullmatch(r"\s*[-+−]?\d+(,\d+([eE][-+]?\d+)?)?\s*", row) for row in sample)
    if may_be_one_column and separator == "," and numeric and all(pairs):
        # "3,14" is a level and a phase only if every row has both, and no level comes twice.
        firsts = {row.partition(",")[0] for row in sample if "," in row}
        heading = next((line for line in raw[: numeric[0]][::-1] if line.strip()), ",")
        if len(firsts) < len(sample) or ("," not in heading and heading.lstrip()[0] not in "#%"):
            separator = ";"
    dialect = Dialect(separator, "")
    counts = {n: sum(_numbers(lines[n], dialect)) for n in (numeric or recent)[-20:]}
    if not any(counts.values()):
        raise InputError("There are no rows of numbers.")
    return dialect, max(counts, key=lambda n: (counts[n], n))


def _numbers(line: str, dialect: Dialect) -> list[bool]:
    """Which cells hold a number, or a mark for a missing one."""
    readings = dialect, Dialect(dialect.separator, ","), Dialect(dialect.separator, ".")
    return [any(one.number(cell) is not None for one in readings) for cell in dialect.cells(line)]


def _first_row(lines: list[str], dialect: Dialect, typical: int) -> int:
    """The first line with numbers, and with no words where a typical row has its first number."""
    expected = _numbers(lines[typical], dialect)
    lead = expected.index(True)
    for index, line in enumerate(lines[:typical]):
        cells, numbers = dialect.cells(line), _numbers(line, dialect)
        if not any(numbers) or _are_units(cells) or not re.search(r"[^-\s,;|]", line):
            continue
        words = [
            "" if number else cell.strip() for cell, number in zip(cells, numbers, strict=True)
        ]
        # Among spaces, a title such as "633 nm panel" falls into cells too.
        if not any(words[lead : lead + 1] if dialect.separator else words[lead:]):
            return index
        # A mistyped number, such as O.5, must not turn its row into a title.
        if numbers[lead + 1 :] == expected[lead + 1 :] and re.search(r"\d", words[lead]):
            return index
    return typical


def _is_remark(line: str, dialect: Dialect) -> bool:
    """A blank line, or one of text alone, such as "End of data"."""
    cells = [cell for cell in dialect.cells(line) if cell.strip()]
    return not line.strip(" ") or (len(cells) > 0 and not any(_numbers(line, dialect)))


def _read_rows(
    rows: list[str], dialect: Dialect
) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[int, Word]]:
    flat, gaps, counts = array("d"), array("q"), array("q")
    words: dict[int, Word] = {}
    for index, row in enumerate(rows):
        before = len(flat)
        if plain := dialect.plain_numbers(row):
            flat.extend(plain[0])
            gaps.extend(before + column for column in plain[1])
        else:
            for column, cell in enumerate(dialect.cells(row)):
                number = dialect.number(cell)
                if number is None and cell.strip():
                    words.setdefault(column, Word(index, cell.strip()))
                elif number is None:
                    gaps.append(len(flat))
                flat.append(np.nan if number is None else number)
        counts.append(len(flat) - before)
    widths = np.array(counts)
    _check_cells(len(rows) * int(widths.max()), len(flat))
    present = np.arange(widths.max()) < widths[:, None]
    values, empty, blank = np.full(present.shape, np.nan), ~present, np.zeros(len(flat), bool)
    blank[np.array(gaps)] = True
    values[present], empty[present] = flat, blank
    return values, empty, widths, words


def _check_cells(padded: int, present: int) -> None:
    """One very long row among many short ones would take memory out of all proportion."""
    if padded > 8 * present + 10_000:
        raise InputError("The rows differ widely in length. Give every row the same length.")


def _titles(above: list[str], dialect: Dialect, columns: int) -> tuple[str, list[str]]:
    """Of the lines above the numbers, the last with a cell for each column, or else the last."""
    headings = [line.lstrip("#% ").rstrip() for line in above] or [""]
    rows = [[cell.strip() for cell in _title_cells(line, dialect)] for line in headings]
    fitting = [index for index, row in enumerate(rows) if _extent(row) == columns]
    if not fitting:  # Spaces also part the words of a title, so its place then tells nothing.
        return headings[-1], rows[-1][: _extent(rows[-1])] if dialect.separator else []
    index = fitting[-1]
    if index + 1 < len(rows) and len(rows[index + 1]) > 1 and _are_units(rows[index + 1]):
        index += 1
    if index and _are_units(rows[index]) and _extent(rows[index - 1]) == columns:
        pairs = zip(rows[index - 1][:columns], rows[index] + [""] * columns, strict=False)
        titles = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
        return " ".join(titles), titles
    return headings[index], rows[index][:columns]


def _title_cells(line: str, dialect: Dialect) -> list[str]:
    if dialect.separator is None and '"' not in line:
        return re.split(r"\s+(?![\s(\[])", line)  # A unit in brackets stays with its title.
    return dialect.cells(line) if line else []


def _are_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell.strip()[:40]) for cell in cells)


def _extent(cells: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
