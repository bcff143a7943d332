"""Giving a public class back the members that it once had."""

from collections.abc import Callable

KEPT: list[tuple[type, str, object]] = []
"""Each class, name and member, for the test that the library does without them."""


def kept_on(*kinds: type) -> Callable[[type], type]:
    """Copy the members of the decorated class onto public classes."""

    def keep(members: type) -> type:
        for kind in kinds:
            for name, member in vars(members).items():
                if not name.startswith("_"):
                    setattr(kind, name, member)
                    KEPT.append((kind, name, member))
        return members

    return keep
