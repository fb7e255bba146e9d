"""The `patchwave` command: thin commands over the library.

Every module here is imported for `--help`, so each imports the library inside its functions.
"""

from patchwave.cli.entry import main

__all__ = ["main"]
