"""Figures of plans, sweeps and fits. Each function takes a matplotlib `ax`, or makes one, and returns it."""

from ..basics.errors import InputError

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise InputError("Plots and reports need matplotlib. Install it with: pip install matplotlib") from error

from .diagnostics import probability, residuals
from .efficiencies import efficiency
from .incidences import incidence
from .lives import life_stress
from .posteriors import posterior
from .profiles import profile
from .reports.report import fit_report, plan_report
from .sweeps import sweep

__all__ = [
    "efficiency",
    "fit_report",
    "incidence",
    "life_stress",
    "plan_report",
    "posterior",
    "probability",
    "profile",
    "residuals",
    "sweep",
]
