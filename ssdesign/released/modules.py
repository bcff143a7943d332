"""`ssdesign.errors`, whose `Requirement` a program needs to override a link's `stress_requirements`."""

import sys

from ..basics import errors

_package = __name__.partition(".")[0]
sys.modules[f"{_package}.errors"] = vars(sys.modules[_package])["errors"] = errors
