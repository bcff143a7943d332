"""Sparing Python's garbage collector the many objects that importing and tracing leave alive."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused(lasting: bool = False) -> Iterator[None]:
    """Look for no garbage meanwhile. If what is made is `lasting`, it joins the oldest generation."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if lasting and not gc.get_freeze_count():  # what the user has frozen stays so
            gc.freeze()
            gc.unfreeze()
        if enabled:
            gc.enable()
