"""Run the command line as `python -m fitfrac`."""

from fitfrac.cli import main

# Worker processes that are spawned import this module too.
if __name__ == "__main__":
    main()
