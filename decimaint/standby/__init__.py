"""When to call the repair crew for a standby pair."""
