"""Consensus updates and the local criterion."""
