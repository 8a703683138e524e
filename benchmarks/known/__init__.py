"""Seeded problems whose outcome is known without Adjourn, and a judge of its answers to them."""

from benchmarks.known.case import Case, Description
from benchmarks.known.catalog import describe, make
from benchmarks.known.judge import Judgment, Mark, judge

__all__ = ["Case", "Description", "Judgment", "Mark", "describe", "judge", "make"]
