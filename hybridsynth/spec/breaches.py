"""Which of a spec's limits given weights break."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..arrays.array import element_indices
from ..errors import InputError
from ..requirements.masks import Limits
from ..results.design import Design
from .document import Spec

_SLACK = 2e-3  # relative: weights are often typed to three or four digits


def breaches(spec: Spec, design: Design) -> list[str]:
    """A sentence for each. Elements are counted from 0."""
    limits = spec.arguments.get("limits", Limits())
    on = np.ones(len(spec.array), bool)
    on[element_indices(limits.off, len(on), "off")] = False
    found = [f"off: element {k} is not zero" for k in np.flatnonzero(~on & (design.weights != 0))[:1]]
    if spec.method == "sparsify":
        on &= design.weights != 0
        found += _spacing(spec, design.weights != 0)
    # Quantising moves weights off their other limits by design.
    if "quantize" not in spec.steps and on.any():
        found += _sizes(spec, limits, design, on)
        # In place_nulls these bind the change, which depends on a scale that a file need not keep.
        if spec.method != "place_nulls":
            found += _structure(limits, design, on)
    return found


def _spacing(spec: Spec, on: np.ndarray) -> Iterator[str]:
    from scipy.spatial import KDTree

    if (least := spec.setting("min_spacing")) and on.sum() > 1:
        positions = spec.array.positions[on]
        if (nearest := KDTree(positions).query(positions, 2)[0][:, 1].min()) < least * (1 - 1e-9):
            yield f"min_spacing: two elements that are on lie {nearest:.4g} apart, against {least:g}"


def _sizes(spec: Spec, limits: Limits, design: Design, on: np.ndarray) -> Iterator[str]:
    sizes = np.abs(design.weights[on])
    if limits.dynamic_range_db is not None:
        span = 20 * np.log10(sizes.max() / sizes.min()) if sizes.min() else np.inf
        if span > limits.dynamic_range_db + 20 * np.log10(1 + _SLACK):
            yield f"dynamic_range_db: {span:.2f} dB against {limits.dynamic_range_db:g}"
    least = limits.min_efficiency if design._brief.reference == "beam" else None
    if least and design._metrics.efficiency < least * (1 - _SLACK):
        yield f"min_efficiency: {design._metrics.efficiency:.4g} against {least:g}"
    if limits.phase_only:
        wanted = np.abs(spec.arguments.get("weights", np.ones(len(on))))[on]
        if np.abs(sizes - wanted * sizes.sum() / wanted.sum()).max() > _SLACK * sizes.max():
            yield "phase_only: the amplitudes are not " + ("the given ones" if "weights" in spec.arguments else "equal")


def _structure(limits: Limits, design: Design, on: np.ndarray) -> Iterator[str]:
    brief = design._brief
    weights = design.weights * brief.gains.sum() / brief.response(design.weights)
    tapers = weights / brief.steering
    slack = _SLACK * np.abs(weights).max()
    if limits.amplitude_only:
        if brief.reference != "beam":  # no beam fixes the common phase
            tapers = tapers * np.exp(-0.5j * np.angle((tapers**2).sum()))
        if np.abs(tapers.imag).max() > slack:
            yield f"amplitude_only: element {np.abs(tapers.imag).argmax()} is off its steering phase"
    if limits.bounds is not None and brief.reference != "peak":
        amplitudes = tapers.real if limits.amplitude_only else np.abs(tapers)
        lower, upper = (_each(side, on, "bounds") for side in limits.bounds)
        excess = np.where(on, np.maximum(lower - amplitudes, amplitudes - upper), 0)
        if excess[k := excess.argmax()] > slack:
            yield f"bounds: element {k} has {amplitudes[k]:.4g}, outside {lower[k]:g} to {upper[k]:g}"
    if limits.groups is not None:
        shared = (tapers if limits.amplitude_only else weights)[on]
        labels = _each(limits.groups, on, "groups")[on]
        _, first, group = np.unique(labels, return_index=True, return_inverse=True)
        if (apart := np.abs(shared - shared[first][group])).max() > slack:
            yield f"groups: the weights of group {labels[apart.argmax()]} differ"


def _each(values: ArrayLike, on: np.ndarray, name: str) -> np.ndarray:
    try:
        return np.broadcast_to(values, on.shape)
    except ValueError:
        raise InputError(f"{name} must have one value for each of the {len(on)} elements.") from None
