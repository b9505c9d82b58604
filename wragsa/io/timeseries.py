"""Logger exports, spreadsheets and NetCDF files as tidy time series."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from wragsa._checks import FloatArray
from wragsa.io import cells
from wragsa.io.climate import is_climate
from wragsa.io.netcdf import is_netcdf, read_netcdf
from wragsa.io.rows import FilePath, Row, reading
from wragsa.io.tables import Sheet, fitted, is_dated, open_sheet
from wragsa.io.times import from_numbers, parse_times

Wanted = Callable[[list[str]], list[str]]
_CODES = [-99999, -32768, -9999.99, -9999.9, -9999, -7999, -6999, -999.99, -999.9, -999.25, -999, -99.99]
_POSSIBLE_CODES = [-1000, -99.9, -99, 999, 999.9, 999.99, 7999, 9999, 9999.9, 9999.99, 32767, 99999]
_CHUNK = 500  # rows; with more alive at once, the garbage collector takes most of the time
_CALENDAR = ["year", "month", "day", "hour", "minute"]


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """`data` holds the numeric columns in the file's `units`, by distinct rising times, with NaN for missing values.

    `notes` report everything that was guessed, merged or left out.
    """

    path: FilePath
    data: pd.DataFrame
    units: dict[str, str]
    notes: list[str]

    def column(self, name: str) -> str:
        """The column that `name` means, or an error that lists them all."""
        with reading(self.path):
            return cells.find_column(name, self.data.columns)


def read_series(
    path: FilePath,
    *,
    date_order: str | None = None,
    timezone: str | None = None,
    location: tuple[float, float] | None = None,
    wanted: Wanted = list,
) -> TimeSeries:
    """Read CSV or TSV, Excel, TOA5, Windographer, NRG text, SAM .srw or NetCDF; docs/files.md has the details.

    `date_order` is "dmy", "mdy" or "ymd". `timezone` names the zone of a clock with daylight saving. `location`
    (latitude, longitude) picks a cell of a NetCDF grid. `wanted` picks from the column names, to save memory.
    """
    with reading(path):
        if Path(path).suffix.lower() == ".wtg":
            raise ValueError("this is a turbine, not a time series. Give it to `wragsa site` as --turbine.")
        if is_climate(path):
            raise ValueError("this is a wind climate, not a time series. Give it to `wragsa site` in place of a mast.")
        data, units, notes = (
            read_netcdf(path, location) if is_netcdf(path) else _read_text(path, date_order, timezone, wanted)
        )
        if data.empty:
            raise ValueError(
                "it has no column of numbers beside the time. Export the values without units in the cells."
            )
        data = _in_order(_without_codes(data, notes), notes)
    return TimeSeries(path, data, units, notes)


def _read_text(
    path: FilePath, date_order: str | None, timezone: str | None, wanted: Wanted
) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    with open_sheet(path, is_dated) as sheet:
        clock, stamp_of = _time_columns(sheet)
        others = [name for place, name in enumerate(sheet.names) if place not in clock]
        parts: dict[str, list[FloatArray]] = {name: [] for name in wanted(others)}
        unreadable: dict[str, list[tuple[int, int, str]]] = {}
        lines: list[int] = []
        stamps: list[str] = []
        records = _records(sheet, clock)
        while chunk := list(islice(records, _CHUNK)):
            columns = list(zip(*(row for _, row in chunk), strict=True))
            stamps += stamp_of([columns[place] for place in clock], len(lines), len(chunk))
            lines += [line for line, _ in chunk]
            for name, values in parts.items():
                column = columns[sheet.names.index(name)]
                numbers, bad = cells.to_numbers(column, sheet.decimal_mark)
                values.append(numbers)
                if bad.any():
                    unreadable.setdefault(name, []).append((bad.sum(), chunk[bad.argmax()][0], column[bad.argmax()]))
    if not lines:
        raise ValueError("it has no whole record. Export it again.")
    notes, data = sheet.notes, {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    for name, found in unreadable.items():
        count, (_, line, text) = sum(item[0] for item in found), found[0]
        if count > np.isfinite(data[name]).sum():
            del data[name]
            notes.append(f"Column {name!r} holds text, such as {text[:40]!r}, and was left out.")
        else:
            notes.append(
                f"{count} values of {name!r} are not numbers and count as missing, from {text[:40]!r} on line {line}."
            )
    kept = {
        name: values for name, values in data.items() if not name.startswith("column ") or np.isfinite(values).any()
    }
    index = parse_times(stamps, lines, notes, date_order, timezone)
    return pd.DataFrame(kept, index, copy=False), dict(zip(sheet.names, sheet.units, strict=True)), notes


def _time_columns(sheet: Sheet) -> tuple[list[int], Callable[..., list[str]]]:
    """Which columns hold the time, and a function from their cells, start and count to time stamps."""
    first, keys = (
        next(filter(is_dated, sheet.sample[:5]), sheet.sample[0])[: len(sheet.names)],
        [cells.name_key(cells.without_unit(name)) for name in sheet.names],
    )
    if sheet.title == [["SRW"]]:
        sheet.notes.append("An .srw file has no times: its rows are taken as the hours from 1 January 2001.")
        origin = np.datetime64("2001-01-01T00:00")
        return [], lambda _, start, count: (origin + 60 * np.arange(start, start + count)).astype(str).tolist()
    digit_clock = re.fullmatch(r"\d{1,4}", dict(zip(keys, first, strict=False)).get("time", "").strip())
    dates = [place for place, text in enumerate(first) if cells.is_date(text)]
    if dates:
        place = max(dates, key=lambda at: len({row[at] for row in sheet.sample[:50] if at < len(row)}))
        # Excel turns a date into midnight, so a column of clock times outranks one inside the date.
        clocks = [at for at, text in enumerate(first) if cells.CLOCK.fullmatch(cells.tidy(text))]
        if clocks and (":" not in first[place] or first[place].endswith("00:00:00")):
            return [place, clocks[0]], lambda c, *_: [
                f"{d.removesuffix('00:00:00')} {t}" for d, t in zip(*c, strict=True)
            ]
        if digit_clock and ":" not in first[place]:
            return [place, keys.index("time")], _with_digit_clock
        if "hour" in keys and ":" not in first[place]:
            return [place, keys.index("hour")], lambda c, *_: [f"{d} {h.strip()}:00" for d, h in zip(*c, strict=True)]
        return [place], lambda columns, *_: columns[0]
    if re.fullmatch("y{2,4} mm dd hh mm( 5)?", " ".join(keys[:5])):
        keys = _CALENDAR
    fields = [keys.index(name) for name in _CALENDAR if name in keys]
    if len(fields) >= 2 and all(name in keys for name in _CALENDAR[: len(fields)]):
        layout, rest = "{}-{}-{} {}:{:0>2}", ["1", "0", "0"][len(fields) - 2 :]
        return fields, lambda c, *_: [layout.format(*map(str.strip, row), *rest) for row in zip(*c, strict=True)]
    if digit_clock and "date" in keys:
        return [keys.index("date"), keys.index("time")], _with_digit_clock
    for place in map(sheet.names.index, cells.columns_like("time|date|epoch|zeit|datum|month|period", sheet.names)):

        def stamps(columns: list[list[str]], *_: int) -> list[str]:
            values, _bad = cells.to_numbers(columns[0], sheet.decimal_mark)
            return (np.isfinite(values).all() and from_numbers(values)) or columns[0]

        if place < len(first) and stamps([[first[place]]]) != [first[place]]:
            return [place], stamps
    raise ValueError(
        f"no column holds times; it has {', '.join(sheet.names)}. Add one, with times like 2016-01-31 15:30."
    )


def _with_digit_clock(columns: list[list[str]], *_: int) -> list[str]:
    """Dates beside clock times such as 0, 10 and 1530, or beside hours from 0 to 24."""
    clocks = [text.strip() for text in columns[1]]
    hours = max(map(len, clocks)) <= 2 and max(text.zfill(2) for text in clocks) <= "24"
    clocks = [text.zfill(2) + "00" if hours else text.zfill(4) for text in clocks]
    return [f"{day} {clock[:-2]}:{clock[-2:]}" for day, clock in zip(columns[0], clocks, strict=True)]


def _records(sheet: Sheet, clock: list[int]) -> Iterator[Row]:
    """The rows that are records, all of one width. The rest are counted in the notes."""
    width, place = len(sheet.names), clock[0] if clock else 0
    header, time_name = [cells.name_key(name) for name in sheet.names], cells.name_key(sheet.names[place])
    starts_a_time = re.compile(r"[\s\u200b-\u200f]*(\d|([A-Za-z]{3,9}[-., ]+){1,2}\d)").match
    skipped, short, held = [], [], None
    for line, row in sheet.rows:
        if clock and (len(row) <= place or not starts_a_time(row[place])):
            names = [cells.name_key(text) for text in row]
            if time_name in names and any(name not in ("", known) for name, known in zip(names, header, strict=False)):
                raise ValueError(f"line {line} starts a table with other columns. Split the file there.")
            skipped.append(line)
            continue
        if held:
            short.append(held[0])
            yield held[0], fitted(*held, width)
        held = (line, row) if len(row) < width else None
        if not held:
            yield line, row if len(row) == width else fitted(line, row, width)
    # Some programs leave out empty cells at the ends of rows; a lone short row at the end is an interrupted download.
    if held and len(held[1]) in {len(row) for row in sheet.sample[:-1]}:
        yield held[0], fitted(*held, width)
    elif held:
        sheet.notes.append(f"The last line, {held[0]}, is cut off and was left out.")
    for lines, what in (
        (skipped, "have no time stamp and were left out"),
        (short, "end early; the rest counts as missing"),
    ):
        if lines:
            sheet.notes.append(f"{len(lines)} lines, from line {lines[0]}, {what}.")


def _without_codes(data: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    counts: dict[float, int] = {}
    for name in data:
        values = data[name].to_numpy()
        coded, possible = np.isin(values, _CODES), np.isin(values, _POSSIBLE_CODES)
        if possible.any():  # 999.9 is a code among speeds, and a value among pressures
            ordinary = np.abs(values[~coded & ~possible & ~np.isnan(values)])
            coded |= (
                possible
                & (np.abs(values) > 2 * ordinary.max(initial=0))
                & (ordinary.size > 0 or np.abs(values) >= 1000)
            )
        if coded.any():
            for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
                counts[code] = counts.get(code, 0) + count
            data[name] = np.where(coded, np.nan, values)
    notes.extend(f"{count} values of {code:g} count as missing." for code, count in counts.items())
    return data


def _in_order(data: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if not data.index.is_monotonic_increasing:
        notes.append("The records were not in order of time, and were sorted.")
        data = data.sort_index(kind="stable")
    if data.index.is_unique:
        return data
    repeats = data[data.index.duplicated(keep=False)].groupby(level=0)
    conflicts = (repeats.max() > repeats.min()).any(axis=1)
    merged = data.groupby(level=0).first()
    if conflicts.sum() > max(len(merged) / 2, 10):
        raise ValueError(
            f"most times, from {conflicts.idxmax()}, occur more than once with different values. Give one mast or "
            "plant to a file, with the full date and time of each record."
        )
    notes.append(f"{len(data) - len(merged)} duplicate records repeat a time stamp and were merged.")
    if conflicts.any():
        notes.append(
            f"{conflicts.sum()} duplicate time stamps, from {conflicts.idxmax()}, have conflicting values; the first "
            "in "
            "the file was kept. If the clock follows daylight saving, pass --timezone."
        )
    return merged
