"""Study files: a test and what is asked of it, in TOML.

Each table names a class in `type`; its other keys are that class's own arguments.
"""

from .study import Study, read_study

__all__ = ["Study", "read_study"]
