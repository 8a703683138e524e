"""Local problems: what an agent solves each round."""
