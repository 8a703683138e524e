"""Signed accounts of offers, the test that one convex cost explains them, and lies to try it on."""
