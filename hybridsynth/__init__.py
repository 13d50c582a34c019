"""Weights for antenna and microphone arrays that meet their masks in every direction.

The names exported here are the public surface. The modules behind them are private, and load on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from . import notebook

if TYPE_CHECKING:
    from .analysis.metrics import Metrics as Metrics
    from .arrays import elements as elements
    from .arrays.array import Array as Array
    from .arrays.array import ArrayOptions as ArrayOptions
    from .arrays.element import Element as Element
    from .arrays.element import ElementFunction as ElementFunction
    from .arrays.scattering import Network as Network
    from .batch.beam_table import BeamTable as BeamTable
    from .batch.beam_table import beam_table as beam_table
    from .batch.executors import Executor as Executor
    from .batch.tolerance import Trials as Trials
    from .batch.tolerance import tolerance as tolerance
    from .closed_form import tapers as tapers
    from .errors import DesignWarning as DesignWarning
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InputError as InputError
    from .files import FilePath as FilePath
    from .filters.bank import FilterBank as FilterBank
    from .filters.bank import filter_bank as filter_bank
    from .hardware.quantisation import quantize as quantize
    from .io.layouts.layout import read_layout as read_layout
    from .io.patterns.patterns import read_element as read_element
    from .io.patterns.patterns import read_patterns as read_patterns
    from .io.weights.weights import Weighted as Weighted
    from .io.weights.weights import read_weights as read_weights
    from .io.weights.weights import write_weights as write_weights
    from .methods.check import check as check
    from .methods.control import control_masks as control_masks
    from .methods.control import control_points as control_points
    from .methods.gain import max_eirp as max_eirp
    from .methods.gain import max_gain as max_gain
    from .methods.layouts import arrange as arrange
    from .methods.layouts import thin as thin
    from .methods.measure import measure as measure
    from .methods.minimax import minimax as minimax
    from .methods.minimax import monopulse as monopulse
    from .methods.narrowest import narrowest_beam as narrowest_beam
    from .methods.nulling import place_nulls as place_nulls
    from .methods.sparse import sparsify as sparsify
    from .regions.directions import Beam as Beam
    from .regions.directions import from_azel as from_azel
    from .regions.directions import from_uv as from_uv
    from .regions.fixed import Azimuth as Azimuth
    from .regions.fixed import Cone as Cone
    from .regions.fixed import Cut as Cut
    from .regions.fixed import Points as Points
    from .regions.fixed import Polygon as Polygon
    from .regions.fixed import Sector as Sector
    from .regions.fixed import Window as Window
    from .regions.moving import Arc as Arc
    from .regions.moving import Outside as Outside
    from .regions.region import Region as Region
    from .regions.region import Regions as Regions
    from .report.page import write_report as write_report
    from .report.plots import plot as plot
    from .requirements.limits import Limits as Limits
    from .requirements.masks import DirectionFunction as DirectionFunction
    from .requirements.masks import Level as Level
    from .requirements.masks import Mask as Mask
    from .requirements.masks import Masks as Masks
    from .requirements.profile import Profile as Profile
    from .requirements.settings import Settings as Settings
    from .requirements.tolerances import Tolerances as Tolerances
    from .results.design import Design as Design
    from .results.design import SolverError as SolverError
    from .results.result import Stats as Stats

__version__ = "0.1.0"

_NAMES = {
    "analysis.metrics": ("Metrics",),
    "arrays.array": ("Array", "ArrayOptions"),
    "arrays.element": ("Element", "ElementFunction"),
    "arrays.elements": ("elements",),
    "arrays.scattering": ("Network",),
    "batch.beam_table": ("BeamTable", "beam_table"),
    "batch.executors": ("Executor",),
    "batch.tolerance": ("Trials", "tolerance"),
    "closed_form.tapers": ("tapers",),
    "errors": ("DesignWarning", "InfeasibleError", "InputError"),
    "files": ("FilePath",),
    "filters.bank": ("FilterBank", "filter_bank"),
    "hardware.quantisation": ("quantize",),
    "io.layouts.layout": ("read_layout",),
    "io.patterns.patterns": ("read_element", "read_patterns"),
    "io.weights.weights": ("Weighted", "read_weights", "write_weights"),
    "methods.check": ("check",),
    "methods.control": ("control_masks", "control_points"),
    "methods.gain": ("max_eirp", "max_gain"),
    "methods.layouts": ("arrange", "thin"),
    "methods.measure": ("measure",),
    "methods.minimax": ("minimax", "monopulse"),
    "methods.narrowest": ("narrowest_beam",),
    "methods.nulling": ("place_nulls",),
    "methods.sparse": ("sparsify",),
    "regions.directions": ("Beam", "from_azel", "from_uv"),
    "regions.fixed": ("Azimuth", "Cone", "Cut", "Points", "Polygon", "Sector", "Window"),
    "regions.moving": ("Arc", "Outside"),
    "regions.region": ("Region", "Regions"),
    "report.page": ("write_report",),
    "report.plots": ("plot",),
    "requirements.limits": ("Limits",),
    "requirements.masks": ("DirectionFunction", "Level", "Mask", "Masks"),
    "requirements.profile": ("Profile",),
    "requirements.settings": ("Settings",),
    "requirements.tolerances": ("Tolerances",),
    "results.design": ("Design", "SolverError"),
    "results.result": ("Stats",),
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


def _notebook_html(design: Design) -> str:
    from .report.page import notebook_html

    return notebook_html(design)


notebook.draw_with(_notebook_html)
