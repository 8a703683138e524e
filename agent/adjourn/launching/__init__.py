"""Running a whole job on this machine."""
