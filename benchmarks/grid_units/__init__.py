"""Whole runs on grids in odd units and with odd ties, against central solves."""
