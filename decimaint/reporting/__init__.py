"""Pictures of results, and reports."""
