"""One taper for every beam within an angle of broadside.

On a flat array the array factor depends only on the offset d from the beam in (u, v), and |d| reaches
1 + sin(scan). That is the ordinary problem on an isotropic array stretched by this factor, whose masks are
lowered by the worst ratio of the element's field at the sidelobe to its field at the beam.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays.components import combined
from ..arrays.model import ArrayModel
from ..errors import InputError
from ..regions.directions import Z, frame_about, unit_vectors
from ..regions.domain import Domain
from ..regions.region import Outside, Region
from ..requirements.masks import Mask
from ..requirements.requirement import Requirement


class Scan:
    """`array` and `requirements` are those of the ordinary problem, whose beam is at broadside."""

    def __init__(
        self,
        angle: float,
        real: ArrayModel,
        domain: Domain,
        regions: Sequence[Region],
        given: Sequence[Requirement],
    ) -> None:
        self.angle = angle
        self.sine = math.sin(math.radians(angle))
        self.real = real
        self.stretch = 1 + self.sine
        self.is_line = domain.kind == "line"
        self.frame = domain.uv_frame
        if self.is_line and real.element is not None:
            facing = Z if real.gains.turns is None else real.gains.turns[0, :, 2]
            self.frame = frame_about(frame_about(domain.axis, facing)[0], domain.axis)
        if np.linalg.norm(self.frame[: 2 - self.is_line] @ domain.beam) > self.sine + 1e-9:
            raise InputError(f"The beam lies more than scan={angle:g} degrees from broadside. Raise scan.")
        in_plane = np.arange(3) < 2 - self.is_line
        self.array = ArrayModel(real.aperture.positions @ self.frame.T * self.stretch * in_plane)
        self.requirements = [self._stand_in(*pair) for pair in zip(regions, given, strict=True)]

    def _stand_in(self, region: Region, given: Requirement) -> Requirement:
        radii = [part.radius for part in region.parts if isinstance(part, Outside)]
        shrunk = (np.degrees(np.arcsin(np.sin(np.radians(radius)) / self.stretch)).tolist() for radius in radii)
        shapes = [shape for radius in shrunk for shape in Outside(radius).shapes(self.array.domain(Z))]
        level = given.level_db if self.real.element is None else _Level(self, given)
        return replace(given, shapes=shapes, level_db=level, component="co", below_beam=False, smooth=True)

    def describe(self, direction: np.ndarray) -> str:
        u, v = (direction[:2] * self.stretch).round(4) + 0
        return f"({u:.4f}, {v:.4f}) from a scanned beam in (u, v)"

    def worst_ratio(self, offsets: np.ndarray, component: str) -> np.ndarray:
        """max |f(b + d)| / |f(b)| over the beams b for which b + d is visible, for offsets d (m, 2)."""
        length = np.linalg.norm(offsets, axis=1)[:, None]
        along = offsets / length
        sideways = along[:, ::-1] * [-1, 1]
        nearest, furthest = -self.sine, np.maximum(np.minimum(self.sine, 1 - length), -self.sine)

        def ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            # The beams form a lens, of which a runs along the offset and b across it.
            x = nearest + (furthest - nearest) * (1 + np.sin(a)) / 2
            y = np.sin(b) * np.sqrt(np.maximum(np.minimum(self.sine**2 - x * x, 1 - (x + length) ** 2), 0))
            beams = x[..., None] * along[:, None] + y[..., None] * sideways[:, None]
            at_beam = self.gain(beams, "co")
            if at_beam.min() < 1e-6 * at_beam.max():
                raise InputError(f"The element has a null within scan={self.angle:g} degrees. Scan less far.")
            return self.gain(beams + offsets[:, None], component) / at_beam

        rows = np.arange(len(offsets))
        a = np.zeros((len(offsets), 1))
        b = np.zeros((len(offsets), 1))
        for reach, count in ((math.pi / 2, 11), (0.2, 5), (0.07, 5), (0.03, 3), (0.015, 3), (0.007, 3)):
            steps = np.linspace(-reach, reach, count)
            da, db = (grid.ravel() for grid in np.meshgrid(steps, [0.0] if self.is_line else steps))
            values = ratio(a + da, b + db)
            best = values.argmax(1)
            a, b = a + da[best, None], b + db[best, None]
        return values[rows, best]

    def gain(self, uv: np.ndarray, component: str) -> np.ndarray:
        w = np.sqrt(np.maximum(1 - (uv * uv).sum(-1, keepdims=True), 0))
        directions = np.concatenate([uv, w], axis=-1).reshape(-1, 3) @ self.frame
        self.real.gains.require_data(directions)
        parts = [self.real.gains(directions, part) for part in self.real.parts_of(component)]
        return np.abs(combined(component, parts)).reshape(uv.shape[:-1])


class _Level:
    """A mask's level less the worst element ratio, interpolated in the stand-in's own angles."""

    def __init__(self, scan: Scan, given: Requirement) -> None:
        from scipy.interpolate import RectBivariateSpline

        self.level_db = given.level_db
        theta = np.linspace(1e-3, 90, 361)
        ring = unit_vectors(np.arange(5.0, 90, 10)[:, None], np.arange(0, 360, 7))
        probes = np.vstack([scan.gain(ring[..., :2], component) for component in ("co", given.component)])
        is_round = np.ptp(probes, axis=1).max() < 1e-9 * probes.max() and not scan.is_line
        phi = np.array([0.0]) if is_round else np.array([0.0, 180]) if scan.is_line else np.arange(0.0, 360, 3)
        offsets = unit_vectors(theta[:, None], phi)[..., :2] * scan.stretch
        ratios = np.column_stack([scan.worst_ratio(offsets[:, i], given.component) for i in range(len(phi))])
        turns = np.concatenate([phi + 360 * turn for turn in range(-2, 3)])
        self.table = RectBivariateSpline(theta, turns, np.tile(ratios, 5))

    def __call__(self, theta: np.ndarray, phi: np.ndarray) -> Any:
        ratio = self.table.ev(np.abs(theta), np.where(theta < 0, phi + 180, phi))
        return self.level_db - 20 * np.log10(np.maximum(ratio, 1e-6))


def require_scannable(
    angle: float, array: ArrayModel, domain: Domain | None, masks: Sequence[Mask], band: tuple[float, float] | None
) -> None:
    problem = None
    if domain is None:
        problem = "a beam, not beam=None"
    elif array.outline.kind == "solid" or array.outline.thickness > 1e-6:
        problem = "an exactly flat array or line; drop the positions' heights if they are only survey errors"
    elif array.gains.kinds > 1:
        problem = "one element pattern that all elements share"
    elif band is not None:
        problem = "a single frequency, because the squint across a band differs for each beam; drop band"
    for mask in masks:
        radii = [part.radius for part in mask.region.parts if isinstance(part, Outside) and part.within is None]
        if len(radii) < len(mask.region.parts):
            problem = f"regions that move with the beam: use Outside without within, not {mask.region!r}"
        elif mask.min_db is not None or mask.target is not None or callable(mask.max_db):
            problem = "masks with one number for max_db, and no min_db or target"
        elif max(map(np.max, radii)) > 90:
            problem = "a radius of at most 90 degrees"
    if problem:
        raise InputError(f"scan={angle:g} needs {problem}.")
