"""The searches for the best interval."""
