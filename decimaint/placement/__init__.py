"""Where to place components in a series system."""
