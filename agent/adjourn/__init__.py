"""Distributed optimization agents that agree when to stop, with no coordinator."""
