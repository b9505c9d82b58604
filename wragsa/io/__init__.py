"""Users' files to tidy tables, and the bundled data sets."""

from wragsa.io import datasets
from wragsa.io.records import Plant

__all__ = ["Plant", "datasets"]
