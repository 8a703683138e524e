"""Tools for those who work on Adjourn."""
