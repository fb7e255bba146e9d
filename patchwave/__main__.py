"""`python -m patchwave`, the same as the `patchwave` command."""

from patchwave.cli import main

if __name__ == "__main__":
    main()
