"""What every layer shares: errors, units, arrays, files, progress, and results in words."""
