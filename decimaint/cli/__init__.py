"""The command line. Results go to standard output; errors go to standard error, and bad input exits with 2."""

from decimaint.cli.commands import app, main

__all__ = ["app", "main"]
