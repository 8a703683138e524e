"""The stopping protocols, for any iterative algorithm and any transport."""
