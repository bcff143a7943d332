"""Makes every test fail in which the library itself uses a member that is only kept for released programs."""

import functools
import inspect
import sys

from ssdesign.released.keeping import KEPT


def _guarded(function, name):
    @functools.wraps(function)
    def guarded(*arguments, **options):
        caller = sys._getframe(1).f_globals["__name__"]
        assert not caller.startswith("ssdesign.") or caller.startswith("ssdesign.released"), (
            f"{caller} uses {name}"
        )
        return function(*arguments, **options)

    return guarded


def install():
    for kind, name, member in KEPT:
        if isinstance(member, property):
            setattr(kind, name, property(_guarded(member.fget, name)))
        elif inspect.isfunction(member):
            setattr(kind, name, _guarded(member, name))
