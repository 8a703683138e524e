"""The grids of other tools, in files and in memory."""
