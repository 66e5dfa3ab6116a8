"""When to call the repair crew for a standby pair. Importing a problem registers it."""

from decimaint.standby import repair_call, repair_delay

__all__ = ["repair_call", "repair_delay"]
