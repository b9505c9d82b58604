"""Users' files to tidy tables, and the bundled data sets."""

from wragsa.io import datasets

__all__ = ["datasets"]
