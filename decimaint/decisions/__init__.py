"""From a problem and a posterior to a decision, and what can be asked of one."""
