"""The audit of offers: what it catches, whom it spares, and what it costs."""
