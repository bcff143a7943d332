"""`python -m ssdesign` is the `ssdesign` command."""

from .cli import main

main(prog_name="ssdesign")
