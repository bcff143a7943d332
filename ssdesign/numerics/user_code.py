"""Telling the user's code from the library's."""

_PACKAGE = __name__.partition(".")[0]


def is_ours(named: object) -> bool:
    """Whether this library defines a class or function."""
    return str(getattr(named, "__module__", "")).startswith(f"{_PACKAGE}.")
