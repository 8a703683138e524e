"""Agents on a seeded in-memory network, with faults."""
