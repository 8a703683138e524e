"""Other tools' grids, against those tools and against twins."""
