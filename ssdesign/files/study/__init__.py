"""Study files: a test and what is asked of it, in TOML.

Each table names a class in `type`; its other keys are that class's own arguments.
"""

from . import checks, study
from .study import Study, read_study

__all__ = ["Study", "read_study"]

# Until ssdesign.released lists its module of studies.
for _name, _member in {
    "at": study.at_point,
    "check_own_law": checks.check_own_law,
    "check_own_parts": checks.check_own_parts,
    "problem": study.problem_of,
    "constant_from_data": property(study.constant_from_data),
    "gives_change_times": property(study.gives_change_times),
    "has_uncertainty": property(study.has_uncertainty),
    "plan_files": property(study.plan_files),
    "for_histories": lambda own, run: study.adapted(own, run=run),
    "with_causes": lambda own, names: study.adapted(own, causes=names),
}.items():
    setattr(Study, _name, _member)
