"""A whole problem, from a grid or a user's models, as one piece for each agent."""
