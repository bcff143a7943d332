"""`python -m ssdesign` is the `ssdesign` command."""

import gc

from .cli import main


def run() -> None:
    """Run the command in a process of its own, whose modules and programs are kept until it ends."""
    gc.freeze()
    try:
        main(prog_name="ssdesign")
    finally:
        gc.freeze()  # or Python would search them all for garbage as it exits


if __name__ == "__main__":
    run()
