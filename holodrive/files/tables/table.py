"""One table of a text file: its numbers, its titles, and the words among and above them."""

import logging
import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from holodrive.errors import InputError

log = logging.getLogger(__name__)

MOST_SUMMARIES = 50
QUARTILES = (0.25, 0.5, 0.75)
SUMMARY = re.compile(
    r"(?i)((grand|overall|column|sample) )?"
    r"(mean|average|avg|median|mode|sum(mary)?|totals?|count|min(imum)?|max(imum)?|range|rms|cv"
    r"|var(iance)?|s\.?d|s\.?e(\.?m)?|std\W*\w*|st(andard)?[\W_]*(dev|err|abw)\w*"
    r"|mittelwert|summe|gesamt|moyenne|somme|[ée]cart.type|promedio|media|平均值?|合[计計])"
    r"([ _](values?|positions?|of .*))?\W*(\(.*\))?"
)


@dataclass(frozen=True, eq=False)
class Table:
    """Every row from the titles down, also those that hold only separators."""

    name: str
    """The title of its section, or else its place among the file's tables."""
    notes: list[str]
    """The lines of text that belong to it, the closest first, without the titles."""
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
    words: dict[int, dict[int, str]]
    """By column and row, the cells that hold neither a number nor a mark such as NaN or #N/A."""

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
        if found := [min(self.words[index].items()) for index in columns if self.words.get(index)]:
            row, text = min(found)
            raise InputError(f"Line {self.lines[row]} holds {text[:40]!r}, which is not a number.")

    def refuse_untitled(self) -> None:
        """Numbers beyond the last title are mostly decimal commas that split their cells."""
        titled = extent(self.titles)
        beyond = np.isfinite(self.values[:, titled:]).any(axis=1)
        if beyond.any():
            raise InputError(
                f"Line {self.lines[beyond.argmax()]} has more values than the {titled} titles. "
                "Title every column, and do not mix decimal commas with commas between cells."
            )

    def without_summary(self) -> Self:
        """Without the rows that a label such as Mean or SD marks as statistics of the others."""
        rows: dict[int, str] = {}
        for column, labels in self.words.items():
            if named := self._summaries(
                labels
            ):  # pandas labels its quartiles 25%, which reads as a number.
                shares = self.values[min(named) : max(named), column].tolist()
                named |= {
                    min(named) + n: f"{v:.0%}" for n, v in enumerate(shares) if v in QUARTILES
                }
            rows |= named
        kept = np.isin(np.arange(len(self.values)), list(rows), invert=True)
        if not rows or not self.filled[kept].any():
            return self
        listed = ", ".join(f"{rows[row]} on line {self.lines[row]}" for row in sorted(rows)[:12])
        log.info("Left out of the table, as a summary of its other rows: %s.", listed)
        places = np.cumsum(kept) - 1
        words = {
            column: {int(places[row]): word for row, word in labels.items() if kept[row]}
            for column, labels in self.words.items()
        }
        arrays = {key: getattr(self, key)[kept] for key in ("values", "empty", "lines", "widths")}
        return replace(self, words={key: one for key, one in words.items() if one}, **arrays)

    def _summaries(self, labels: dict[int, str]) -> dict[int, str]:
        """Those of a column's labels that mark a summary, by their row."""
        known = {row for row, word in labels.items() if SUMMARY.fullmatch(word)}
        if len(known) == len(labels):
            return dict(labels)
        # If only the last rows have labels, those may be in any language.
        are_last = len(labels) <= MOST_SUMMARIES and 1 < min(labels) == len(self.values) - len(
            labels
        )
        found: dict[int, str] = {}
        for row in sorted(labels if len(known) <= MOST_SUMMARIES else ()):
            is_likely = are_last or (row - 1 in found and len(found) < MOST_SUMMARIES)
            if not is_likely and row not in known:
                continue
            # Where the other rows have names too, the numbers must bear the label out.
            above = np.delete(self.values[:row], list(found), axis=0)
            if (is_likely and row in known) or _sums_up(self.values[row], above):
                found[row] = labels[row]
            elif row in known and known >= set(range(row, len(self.values))):
                log.warning(
                    "Line %d is labelled %r, but is kept, since its numbers do not sum up those"
                    " above. If it is a summary, remove it.",
                    *(self.lines[row], labels[row]),
                )
        return found


@np.errstate(all="ignore")
def _sums_up(row: np.ndarray, others: np.ndarray) -> bool:
    """Whether most of a row's numbers are one statistic of their columns, to within rounding."""
    known = np.isfinite(row) & np.isfinite(others).any(axis=0)
    if len(others) < 2 or not known.any():
        return False
    columns = np.ma.masked_invalid(others[:, known])
    figures = [one(columns, axis=0) for one in (np.ma.mean, np.ma.median, np.ma.sum, np.ma.std)]
    figures += [columns.std(axis=0, ddof=1), columns.count(axis=0)]
    figures += [columns.min(axis=0), columns.max(axis=0), columns.var(axis=0, ddof=1)]
    close = (np.isclose(row[known], np.ma.filled(one, np.nan), 0.01, 0.051) for one in figures)
    return any(one.mean() > 0.5 for one in close)


def extent(cells: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
