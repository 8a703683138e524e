"""Case files, partitioning, power-flow models and grid results."""
