"""The `adjourn` command."""
