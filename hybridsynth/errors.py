"""The errors and the warning that any layer may raise. `SolverError` holds a design, and stands beside that."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """An argument or a file is wrong. The message names the cause and the remedy."""


class InfeasibleError(Exception):
    """No weights meet the masks. `shortfall_db` is how far all of them must rise before some do."""

    def __init__(self, message: str, shortfall_db: float = float("nan")) -> None:
        super().__init__(message)
        self.shortfall_db = shortfall_db


class DesignWarning(UserWarning):
    """A result is valid, but has a property that its user should know of."""


def warn(message: str) -> None:
    """Issue a `DesignWarning` that points at the first caller outside the package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, DesignWarning, stacklevel=level)
