"""To go, once design/problem.py does without it."""

from .chain import MOST_COUNTED_UNITS

__all__ = ["MOST_COUNTED_UNITS"]
