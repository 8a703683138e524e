"""Agents that stay up from one interval to the next, and stand in for each other."""
