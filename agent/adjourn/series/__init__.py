"""The data of interval after interval."""
