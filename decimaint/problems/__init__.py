"""One file a problem. A problem scores an action for every draw at once."""
