"""Weights for antenna and microphone arrays that meet their masks in every direction.

The names exported here are the public surface. The modules behind them are private, and load on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.metrics import measure as measure
    from .arrays import elements as elements
    from .arrays.array import Array as Array
    from .batch.beam_table import beam_table as beam_table
    from .batch.tolerance import tolerance as tolerance
    from .closed_form import tapers as tapers
    from .errors import DesignWarning as DesignWarning
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InputError as InputError
    from .errors import SolverError as SolverError
    from .hardware.quantisation import quantize as quantize
    from .io.layouts.layout import read_layout as read_layout
    from .io.patterns.patterns import read_element as read_element
    from .io.patterns.patterns import read_patterns as read_patterns
    from .io.weights.weights import read_weights as read_weights
    from .io.weights.weights import write_weights as write_weights
    from .methods.control import check as check
    from .methods.control import control_masks as control_masks
    from .methods.control import control_points as control_points
    from .methods.gain import max_gain as max_gain
    from .methods.minimax import minimax as minimax
    from .methods.minimax import monopulse as monopulse
    from .methods.nulling import place_nulls as place_nulls
    from .methods.sparse import sparsify as sparsify
    from .regions.directions import from_azel as from_azel
    from .regions.directions import from_uv as from_uv
    from .regions.region import Azimuth as Azimuth
    from .regions.region import Cone as Cone
    from .regions.region import Cut as Cut
    from .regions.region import Outside as Outside
    from .regions.region import Points as Points
    from .regions.region import Sector as Sector
    from .report.page import write_report as write_report
    from .report.plots import plot as plot
    from .requirements.masks import Limits as Limits
    from .requirements.masks import Mask as Mask
    from .requirements.masks import Settings as Settings
    from .results.design import Design as Design

__version__ = "0.1.0"

_NAMES = {
    "analysis.metrics": ("measure",),
    "closed_form.tapers": ("tapers",),
    "results.design": ("Design",),
    "errors": ("DesignWarning", "InfeasibleError", "InputError", "SolverError"),
    "io.layouts.layout": ("read_layout",),
    "io.patterns.patterns": ("read_element", "read_patterns"),
    "io.weights.weights": ("read_weights", "write_weights"),
    "batch.beam_table": ("beam_table",),
    "methods.control": ("check", "control_masks", "control_points"),
    "methods.gain": ("max_gain",),
    "methods.minimax": ("minimax", "monopulse"),
    "methods.nulling": ("place_nulls",),
    "hardware.quantisation": ("quantize",),
    "methods.sparse": ("sparsify",),
    "batch.tolerance": ("tolerance",),
    "arrays.elements": ("elements",),
    "arrays.array": ("Array",),
    "regions.directions": ("from_azel", "from_uv"),
    "regions.region": ("Azimuth", "Cone", "Cut", "Outside", "Points", "Sector"),
    "requirements.masks": ("Limits", "Mask", "Settings"),
    "report.page": ("write_report",),
    "report.plots": ("plot",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f".{_HOMES[name]}", __name__)
    globals()[name] = module if name in ("elements", "tapers") else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
