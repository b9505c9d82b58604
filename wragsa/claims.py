"""A paper's claims beside what was computed. The verdict follows from the numbers alone."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd

from wragsa._checks import finite

COLUMNS = ["notebook", "claim", "published", "computed", "tolerance", "verdict", "note"]
VERDICTS = ["reproduced", "reproduced with stand-in", "differs", "not checkable"]


def _digits(value: float, count: int) -> str:
    if abs(value) >= 1e6 or 0 < abs(value) < 1e-4:
        return np.format_float_scientific(value, count - 1, trim="-")
    return np.format_float_positional(value + 0.0, count, fractional=False, trim="-")


@dataclass(frozen=True)
class Claims:
    """The claims of one notebook, in the order in which they were made."""

    notebook: str
    rows: dict[str, list[str]] = field(default_factory=dict)

    def check(
        self,
        claim: str,
        published: float,
        computed: float,
        tolerance: float,
        reason: str,
        *,
        stand_in: str = "",
        cause: str = "",
    ) -> None:
        """Compare two numbers, as the table prints them.

        `reason` says why the tolerance is what it is. `stand_in` names what replaced data that are
        not public. `cause` is what is known of a difference, and is shown only if there is one.
        """
        numbers = finite(f"The numbers of claim {claim!r}", [published, float(computed), tolerance])
        shown = [_digits(value, count) for value, count in zip(numbers, (6, 4, 3), strict=True)]
        notes = [f"Tolerance: {reason}."] + ([f"Stand-in: {stand_in}."] if stand_in else [])
        if abs(Decimal(shown[0]) - Decimal(shown[1])) <= Decimal(shown[2]):
            verdict = "reproduced with stand-in" if stand_in else "reproduced"
        else:
            verdict = "differs"
            notes.insert(0, f"Cause: {cause}." if cause else "Cause unknown.")
        self.rows[claim] = [self.notebook, claim, *shown, verdict, " ".join(notes)]

    def not_checkable(self, claim: str, published: float, why: str) -> None:
        """Record a claim that nothing public can confirm or refute."""
        self.rows[claim] = [self.notebook, claim, _digits(published, 6), "", "", "not checkable", f"{why}."]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.rows.values()), columns=COLUMNS)
