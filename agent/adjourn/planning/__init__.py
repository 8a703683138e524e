"""From a whole problem to one bundle per agent, and from their results back to one."""
