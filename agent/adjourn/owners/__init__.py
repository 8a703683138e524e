"""Separate owners: each makes its own folder and card, and derives the run from all the cards."""
