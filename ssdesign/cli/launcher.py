"""Starts the `ssdesign` command. It is installed outside the package, to see Ctrl-C while JAX loads."""

import os
import signal


def launch() -> None:
    """Run the command."""
    # Nothing needs cleaning up yet, and an exception inside a half-imported extension can crash.
    usual = signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    from ssdesign.__main__ import run

    signal.signal(signal.SIGINT, usual)
    run()
