"""Yield before construction, from a mast."""

from wragsa.site.analysis import site_yield
from wragsa.site.long_term import LongTerm, correct_to_long_term

__all__ = ["LongTerm", "correct_to_long_term", "site_yield"]
