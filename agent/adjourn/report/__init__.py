"""Pictures of a finished run: one offline page, and the paper's figures as images."""
