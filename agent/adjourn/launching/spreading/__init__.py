"""A run in memory that takes more cores once it has shown itself heavy."""
