"""Find the header among title, unit and blank rows, and read small tables."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from wragsa._checks import FloatArray
from wragsa.io import cells as cell
from wragsa.io.rows import MOST_COLUMNS, FilePath, Row, reading, sheets

RecordTest = Callable[[list[str]], bool]
_UNIT = re.compile(r"[\[(].*[\])]|-|%|°.?|m/s|ms-1|deg\w*( ?c)?|[kmg]?wh?|[hk]?pa|mbar|atm|[mck]|utc|ts|avg|smp|kg/m3")


@dataclass(frozen=True)
class Sheet:
    """A table's `names` and `units`, the `title` rows above them, and its `rows`, of which `sample` is the start."""

    names: list[str]
    units: list[str]
    title: list[list[str]]
    sample: list[list[str]]
    rows: Iterator[Row]
    decimal_mark: str
    notes: list[str]


def is_dated(row: list[str]) -> bool:
    others = [text for text in row if not cell.is_date(text)]
    return 0 < len(others) < len(row) and any(map(cell.is_value, others))


def _numeric(row: list[str]) -> bool:
    filled = [text for text in row if text.strip()]
    return len(filled) > 1 and 2 * sum(map(cell.is_number, filled)) >= min(len(filled), 4)


def _first_record(rows: list[Row], is_record: RecordTest) -> int | None:
    """A title may look like a record, but then a row of names as wide as the records still follows it."""
    for place, (_, row) in enumerate(rows):
        if is_record(row):
            ahead, above = (
                [cells for _, cells in part] for part in (rows[place : place + 8], rows[max(place - 4, 0) : place])
            )
            width = max(map(_filled, ahead))
            named_below = any(_is_header(other, width) and not is_record(other) for other in ahead)
            named_above = any(_is_header(other, width) for other in above)
            alone = _filled(row) <= 2 < width and not all(map(is_record, ahead[:3]))
            if (named_above or not named_below) and not alone:
                return place
    return None


def _filled(row: list[str]) -> int:
    return sum(bool(text.strip()) for text in row)


def _name_count(row: list[str]) -> int:
    return len({key for key in map(cell.name_key, row) if key and not cell.is_value(key) and not _UNIT.fullmatch(key)})


def _is_header(row: list[str], width: int) -> bool:
    return _name_count(row) >= max(1, 0.6 * width) and not row[0].strip().endswith(":") and (width < 2 or len(row) > 1)


def _is_srw(quantities: list[str], units: list[str], heights: list[str]) -> bool:
    """SAM's format names each column on three lines, and has no column of times."""
    named = set(map(cell.name_key, quantities)) - {""}
    known = "speed" in named and named <= {"temperature", "pressure", "direction", "speed"}
    return known and not _numeric(units) and _numeric(heights)


@contextmanager
def open_sheet(path: FilePath, preferred: RecordTest | None = None) -> Iterator[Sheet]:
    """The first sheet that holds records; rows that pass `preferred`, or failing that rows of numbers."""
    notes: list[str] = []
    with reading(path), closing(sheets(path, notes)) as book:  # type: ignore[type-var]
        for rows in book:
            start = list(islice(rows, 1500))
            kind = cell.tidy(start[0][1][0]).upper() if start else ""
            if len(start) > 5 and _is_srw(*(row for _, row in start[2:5])):
                names = [f"{name} {height}m" for name, height in zip(start[2][1], start[4][1], strict=False) if name]
                yield _sheet(start, rows, 5, names, start[3][1], [["SRW"]], notes)
                return
            first = None
            for is_record in filter(None, (preferred, _numeric)):
                first = _first_record(start, is_record) if first is None else first
            if first is None:
                continue
            width, above = _filled(start[first][1]), range(max(first - 4, 0), first)
            headers = [at for at in above if _is_header(start[at][1], width)] or [
                at for at in above if _filled(start[at][1]) >= max(2, width - 1) and not _numeric(start[at][1])
            ]
            at = 1 if kind == "TOA5" else max(reversed(headers), key=lambda at: _name_count(start[at][1]), default=-1)
            names = start[at][1] if at >= 0 else [""] * len(start[first][1])
            if at >= 0:  # a first record with a faulty cell is still a record
                first = next((i for i in range(at + 1, first) if any(map(cell.is_number, start[i][1]))), first)
            units = start[at + 1][1] if 0 <= at < first - 1 else []
            title = [row for _, row in start[: at if at >= 0 else first]]
            yield _sheet(start, rows, first, names, units, title, notes)
            return
        raise ValueError("no records were found. Give a table with a row of names, then rows of values.")


def _sheet(
    start: list[Row],
    rest: Iterator[Row],
    first: int,
    names: list[str],
    units: list[str],
    title: list[list[str]],
    notes: list[str],
) -> Sheet:
    if len(names) > MOST_COLUMNS:
        raise ValueError(f"it has {len(names):,} columns; the limit is {MOST_COLUMNS:,}. Export fewer.")
    unique: list[str] = []
    for number, name in enumerate(map(cell.tidy, names), start=1):
        name = name.removeprefix("#").strip() if number == 1 else name
        if name in unique:
            notes.append(f"The name {name!r} is repeated; column {number} is called '{name} {number}'.")
        unique.append(f"{name or 'column'} {number}" if not name or name in unique else name)
    sample = [row for _, row in start[first:]]
    mark = cell.decimal_mark(chain.from_iterable(sample[:200]))
    padded = [cell.tidy(unit) for unit in [*units, *[""] * len(names)][: len(names)]]
    return Sheet(unique, padded, title, sample, chain(start[first:], rest), mark, notes)


def fitted(line: int, row: list[str], width: int) -> list[str]:
    """The row with exactly `width` cells; only empty ones may be cut."""
    if any(map(str.strip, row[width:])):
        raise ValueError(
            f"line {line} has {len(row)} values under {width} names. Remove the extra one, or if commas are decimal "
            "marks, separate the columns with semicolons."
        )
    return [*row, *[""] * width][:width]


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` holds text, indexed by line number."""

    path: FilePath
    cells: pd.DataFrame
    units: dict[str, str]
    decimal_mark: str

    def numbers(self, name: str) -> FloatArray:
        """A column in which every cell must be a number."""
        with reading(self.path):
            values, _ = cell.to_numbers(self.cells[name].tolist(), self.decimal_mark)
            if np.isnan(values).any():
                line, text = next(iter(self.cells[name][np.isnan(values)].items()))
                raise ValueError(
                    f"line {line} has {text!r} in column {name!r}. Put a number there, or remove the line."
                )
        return values

    def column(self, pattern: str, what: str, unless: str = "$^") -> str:
        """The first column whose name matches."""
        if not (found := cell.columns_like(pattern, self.cells, unless)):
            raise ValueError(
                f"{self.path}: no column holds the {what}; it has {', '.join(self.cells)}. Name one {what!r}."
            )
        return found[0]


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(map(cell.is_number, row))


def read_table(path: FilePath, *, is_record: RecordTest | None = None) -> Table:
    with open_sheet(path, is_record) as sheet:
        rows = {line: fitted(line, row, len(sheet.names)) for line, row in sheet.rows if not _is_comment(row)}
    text = pd.DataFrame.from_dict(rows, "index", columns=sheet.names).map(cell.tidy)
    text = text[[name for name in text if not name.startswith("column ") or text[name].any()]]
    return Table(path, text, dict(zip(sheet.names, sheet.units, strict=True)), sheet.decimal_mark)
