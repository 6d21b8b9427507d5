"""The `jaxmoea` command: parse, call the library, print."""

from jaxmoea.cli.app import main

__all__ = ["main"]
