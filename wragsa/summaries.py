"""What the commands print."""

from typing import Any

import pandas as pd

from wragsa.assessment import answer_table
from wragsa.io.times import step_seconds
from wragsa.io.timeseries import TimeSeries


def describe_series(series: TimeSeries) -> dict[str, Any]:
    times = series.data.index
    columns = {
        name: {"count": int(values.count()), "unit": series.units.get(name, "")}
        | {statistic: float(values.agg(statistic)) if values.count() else None for statistic in ("mean", "min", "max")}
        for name, values in series.data.items()
    }
    return {
        "rows": len(times),
        "start": times[0].isoformat(),
        "end": times[-1].isoformat(),
        "step_seconds": round(step_seconds(times)) if len(times) > 1 else None,
        "columns": columns,
        "notes": series.notes,
    }


def series_text(summary: dict[str, Any]) -> str:
    opening = "{rows:,} records from {start} to {end}, usually {step_seconds} s apart".format(**summary)
    table = pd.DataFrame.from_dict(summary["columns"], "index").to_string(float_format="{:.6g}".format)
    return _printable(f"{opening}\n\n{table}{_notes(summary)}")


def yield_text(summary: dict[str, Any]) -> str:
    numbers = answer_table(summary).to_string()
    drivers = ", ".join(f"{name} {share:.0%}" for name, share in summary["drivers"].items() if share >= 0.01)
    return _printable(f"{numbers}\n\nDrivers of the long-term uncertainty: {drivers}{_notes(summary)}")


def _notes(summary: dict[str, Any]) -> str:
    return "".join(["\n\nNotes:", *(f"\n- {note}" for note in summary["notes"])]) if summary["notes"] else ""


def _printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)
