"""A model in any other tool, which is known only by the answers of its proximal operator."""
