"""``python -m stonesoup_ext`` is the ``stonesoup-ext`` command."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="stonesoup-ext")
