"""The paper's experiments, and our figures beside its own: `adjourn reproduce`."""
