"""Units in service."""
