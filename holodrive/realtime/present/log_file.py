"""A played file's log, written as it grows."""

import csv
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from holodrive.errors import InputError
from holodrive.files.atomic import check_writable, replacing
from holodrive.realtime.present.records import FrameRecord
from holodrive.realtime.relay import Relay

_COLUMNS = "index", "refresh", "refreshes", "time_s"


class LogFile:
    """A JSON list of records, or a table with a column for each laser.

    A thread of its own writes it, so that a slow disk holds up no refresh.
    """

    cancelled = False

    def __init__(self, file: IO[str], as_table: bool) -> None:
        self._file, self._as_table, self._count = file, as_table, 0
        self._error: OSError | None = None
        self._relay = Relay(self._write, "holodrive log")

    def log(self, record: FrameRecord) -> None:
        self._relay.send(record)

    def finish(self) -> None:
        self._relay.catch_up(math.inf)
        self._relay.close()
        if self._error:
            raise self._error
        if not self._as_table:
            self._file.write("\n]\n" if self._count else "[]\n")

    def _write(self, record: FrameRecord) -> None:
        try:
            if self._as_table:
                self._write_row(record)
            else:
                self._file.write((",\n" if self._count else "[\n") + json.dumps(record))
        except OSError as error:
            self._error = error
        self._count += 1

    def _write_row(self, record: FrameRecord) -> None:
        table, powers = csv.writer(self._file), record.laser_powers
        if not self._count:
            table.writerow([*_COLUMNS, *(f"laser_power_{n + 1}" for n in range(len(powers)))])
        table.writerow([*(record[column] for column in _COLUMNS), *powers])


@contextmanager
def log_file(path: Path) -> Iterator[LogFile]:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"Cannot write a log as {path}. End its name in .csv or .json.")
    check_writable(path)
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        log = LogFile(file, path.suffix.lower() == ".csv")
        yield log
        log.finish()
