"""Which agent holds which bus."""
