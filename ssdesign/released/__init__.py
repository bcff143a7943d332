"""Members that a release made public, though they were only ever plumbing.

They stay callable here, so that programs keep working, and out of the classes that a reader studies.
Nothing else in the library uses them, and to override one has no effect.
"""

from . import inference, lifetimes, modules, plans, results, schemes, studies

__all__ = ["inference", "lifetimes", "modules", "plans", "results", "schemes", "studies"]
