"""The command line: arguments in, text out."""

from fitfrac.cli.app import main

__all__ = ["main"]
