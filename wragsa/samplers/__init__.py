"""Inputs and designs: points in the unit cube, mapped to named inputs. Knows no wind."""

from wragsa.samplers.correlation import iman_conover
from wragsa.samplers.designs import discrepancy, morris_mitchell, unit_design
from wragsa.samplers.inputs import Inputs, sample
from wragsa.samplers.marginals import categorical, empirical, truncated

__all__ = [
    "Inputs",
    "categorical",
    "discrepancy",
    "empirical",
    "iman_conover",
    "morris_mitchell",
    "sample",
    "truncated",
    "unit_design",
]
