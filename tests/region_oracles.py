"""A dense search over regions and levels, as a spec writes them. Nothing here imports the package.

A `beam` is (theta, phi), a region or None. The arrays that use this are lines along x, or lie in the xy-plane.
"""

import numpy as np
import oracles
from matplotlib.path import Path
from scipy.spatial import KDTree

NUDGE = 1e-7  # radians, to either side of an edge
EDGE_SAMPLES = 4000


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angles(r):
    return np.degrees([np.arctan2(np.hypot(r[..., 0], r[..., 1]), r[..., 2]), np.arctan2(r[..., 1], r[..., 0])])


def between(first, second):
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1)))


def about(axis, off, turn):
    """Directions `off` degrees from (theta, phi), `turn` degrees from the way of theta towards that of phi."""
    return oracles.vectors(off, turn) @ oracles.vectors([axis[0] + 90, 90, axis[0]], [axis[1], axis[1] + 90, axis[1]])


def panel(h, v):
    h, v = np.broadcast_arrays(np.radians(h), np.radians(v))
    return np.stack([np.cos(v) * np.sin(h), np.sin(v), np.cos(v) * np.cos(h)], axis=-1)


def lifted(u, v):
    u, v = np.broadcast_arrays(u, v)
    return unit(np.stack([u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))], axis=-1))


def sides(chart, first, second):
    along = [np.linspace(*span, EDGE_SAMPLES) for span in (first, second)]
    return np.vstack([*(chart(end, along[1]) for end in first), *(chart(along[0], end) for end in second)])


def in_span(values, span):
    return (values >= span[0]) & (values <= span[1])


def kind_of(region):
    return next((kind, given) for kind, given in region.items() if kind not in ("within", "minus"))


def listed(region):
    return region if isinstance(region, list) else [region]


class Sky:
    """Regions for one beam. `step` is the spacing of the samples, in degrees."""

    def __init__(self, beam, step, is_line=False):
        self.beam, self.step, self.is_line = beam, step, is_line
        self.is_covering = isinstance(beam, dict) or (isinstance(beam, list) and isinstance(beam[0], dict))
        if self.is_covering:  # a nudged sample can miss a corner, so the outlines go in as they are
            outlines = [self._cut_outline(part) for part in listed(beam)]
            self.tree = KDTree(np.vstack([self.samples(beam)[0], *outlines]))

    def _cut_outline(self, region):
        """With the very corners at which other regions cut it, by bisection between neighbouring samples."""
        own = self._outline(region)
        kept = self._allows(region, own)
        at = np.flatnonzero((kept[:-1] != kept[1:]) & (between(own[:-1], own[1:]) < 0.1))
        inner, outer = own[at + ~kept[at]], own[at + kept[at]]
        for _ in range(30 if len(at) else 0):
            is_kept = self._allows(region, middle := unit(inner + outer))[:, None]
            inner, outer = np.where(is_kept, middle, inner), np.where(is_kept, outer, middle)
        return np.vstack([own[kept], inner])

    def off_beam(self, r):
        if not self.is_covering:
            return between(r, oracles.vectors(*self.beam))
        return np.where(self.holds(self.beam, r), 0, between(r, self.tree.data[self.tree.query(r)[1]]))

    def holds(self, region, r):
        """Of an area. A line holds no sample but its own."""
        return np.any([self._plainly_holds(part, r) & self._allows(part, r) for part in listed(region)], axis=0)

    def _allows(self, region, r):
        kept = self.holds(region["within"], r) if "within" in region else np.ones(len(r), bool)
        return kept & ~self.holds(region["minus"], r) if "minus" in region else kept

    def _plainly_holds(self, region, r):
        kind, given = kind_of(region)
        if kind == "outside":
            return (self.off_beam(r) >= given) & (r[:, 2] >= 0)
        if kind == "cone":
            return between(r, oracles.vectors(*given[:2])) <= given[2]
        if kind == "sector":
            theta, phi = angles(r)
            low, high = given.get("phi", (0, 360))
            return in_span(theta, given["theta"]) & ((phi - low) % 360 <= high - low)
        if kind == "window" and "u" in given:
            return in_span(r[:, 0], given["u"]) & in_span(r[:, 1], given["v"]) & (r[:, 2] >= 0)
        if kind == "window":
            h, v = np.degrees([np.arctan2(r[:, 0], r[:, 2]), np.arcsin(np.clip(r[:, 1], -1, 1))])
            return in_span(h, given["horizontal"]) & in_span(v, given["vertical"])
        if kind == "polygon":  # seen from the centre of the sphere, great circles are straight
            corners = oracles.vectors(given["theta"], given["phi"])
            frame = about(angles(corners.mean(0)), [90, 90, 0], [0, 90, 0])
            flat, local = corners @ frame.T, r @ frame.T
            seen = local[:, :2] / np.maximum(local[:, 2:], 1e-9)
            return Path(flat[:, :2] / flat[:, 2:]).contains_points(seen) & (local[:, 2] > 0)
        return np.zeros(len(r), bool)

    def _outline(self, region):
        """Directions along a line, or along the edges of an area."""
        kind, given = kind_of(region)
        turn = np.linspace(0, 360, 4 * EDGE_SAMPLES)
        if kind == "points":
            return oracles.vectors(*np.transpose(given))
        if kind == "cut":
            return oracles.vectors(np.linspace(*given[:2], 4 * EDGE_SAMPLES), (*given, 0)[2])
        if kind == "arc":
            off = np.geomspace(given["start"], given.get("stop", 180), 4 * EDGE_SAMPLES)
            both = np.vstack([about(self.beam, off, given.get("skew", 0) + way) for way in (0, 180)])
            return both[both[:, 2] >= 0]
        if kind == "outside":
            return np.vstack([oracles.vectors(90, turn), self.ring(given)])
        if kind == "cone":
            return about(given[:2], given[2], turn)
        if kind == "sector":
            return sides(oracles.vectors, given["theta"], given.get("phi", (0, 360)))
        if kind == "window":
            return sides(lifted, given["u"], given["v"]) if "u" in given else sides(panel, *given.values())
        corners = oracles.vectors(given["theta"], given["phi"])
        shares = np.linspace(0, 1, EDGE_SAMPLES // 4)[:, None, None]
        return unit(corners + shares * (np.roll(corners, 1, axis=0) - corners)).reshape(-1, 3)

    def ring(self, radius):
        """Directions at about that angle off the beam."""
        if not self.is_covering:
            return about(self.beam, radius, np.linspace(0, 360, 4 * EDGE_SAMPLES))
        near = self._grid()
        near = near[np.abs(self.off_beam(near) - radius) < min(2 * self.step, radius / 2)]
        nearest = self.tree.data[self.tree.query(near)[1]]
        away = unit(near - (near * nearest).sum(1, keepdims=True) * nearest)
        return np.cos(np.radians(radius)) * nearest + np.sin(np.radians(radius)) * away

    def _edges(self, region):
        parts = [self._outline(part) for part in listed(region)]
        parts += [self._edges(part[key]) for part in listed(region) for key in ("within", "minus") if key in part]
        return np.vstack(parts)

    def _grid(self, near=None):
        """Over the sphere, or round some directions."""
        axis, reach = (0, 0), 180
        if near is not None and (spread := between(near, unit(near.mean(0) + 1e-30)).max()) < 60:
            axis, reach = angles(near.mean(0)), spread
        step = min(self.step, reach / 30)
        rings = np.arange(step / 2, reach, step)
        counts = np.ceil(360 * np.sin(np.radians(rings)) / step).astype(int)
        return about(axis, np.repeat(rings, counts), np.concatenate([np.arange(n) * 360 / n for n in counts]))

    def samples(self, region):
        """Directions in it, and a flag for each that lies in an area."""
        lines, areas = [np.empty((0, 3))], [np.empty((0, 3))]
        for part in listed(region):
            kind = kind_of(part)[0]
            if kind in ("points", "cut", "arc"):
                lines.append((own := self._outline(part))[self._allows(part, own)])
            elif kind == "outside" and self.is_line:
                own = oracles.vectors(np.linspace(-90, 90, 20 * EDGE_SAMPLES))
                if not self.is_covering:
                    own = np.vstack([own, oracles.vectors(self.beam[0] + np.array([-1, 1]) * (part[kind] + 1e-9))])
                lines.append(own[self.holds(part, own)])
            else:
                edges = self._edges(part)
                nudges = NUDGE * np.random.default_rng(0).normal(size=edges.shape)
                grid = self._grid(None if kind in ("outside", "sector") else self._outline(part))
                own = unit(np.vstack([grid, edges + nudges, edges - nudges]))
                areas.append(own[self.holds(part, own)])
        lines, areas = np.vstack(lines), np.vstack(areas)
        return np.vstack([lines, areas]), np.arange(len(lines) + len(areas)) >= len(lines)

    def highest(self, region, function, climbs=150):
        """The largest function(directions): at the samples, and then by ever smaller random steps from the best."""
        r, in_area = self.samples(region)
        values = function(r)
        if not in_area.any():
            return values.max()
        order = np.argsort(-np.where(in_area, values, -np.inf))[: min(27 * climbs, in_area.sum())]
        cells = np.unique(np.rint(r[order] / np.radians(2 * self.step)), axis=0, return_index=True)[1]
        starts = order[np.sort(cells)[:climbs]]
        best, found, rng = r[starts], values[starts], np.random.default_rng(0)
        for size in np.radians(self.step) * 0.7 ** np.arange(28):
            tried = unit(best[:, None] + size * rng.normal(size=(len(best), 16, 3)))
            flat = tried.reshape(-1, 3)
            heights = np.where(self.holds(region, flat), function(flat), -np.inf).reshape(len(best), -1)
            better = heights.max(1) > found
            best[better], found[better] = tried[better, heights.argmax(1)[better]], heights.max(1)[better]
        return max(values.max(), found.max())

    def level(self, given, r, is_floor=False):
        """A number or a profile, in dB. Theta is signed only on a line."""
        if not isinstance(given, dict):
            return given
        theta, phi = angles(r)
        knots = given.get("off_axis", given.get("theta"))
        if isinstance(knots, dict):
            knots = np.arange(knots["start"], knots["stop"] + 1e-9, knots["step"])
        along = self.off_beam(r) if "off_axis" in given else np.where(self.is_line & (abs(phi) > 90), -theta, theta)
        straight = (lambda x: np.log(np.maximum(x, 1e-300))) if given.get("log") else np.asarray
        either = [np.interp(straight(along + side), straight(knots), given["db"]) for side in (-1e-8, 1e-8)]
        return np.max(either, axis=0) if is_floor else np.min(either, axis=0)


class Judged:
    """Weights on elements at `positions` in wavelengths, with a field of cos(theta)^q, or isotropic if q is None."""

    def __init__(self, positions, q, weights, beam, gain_dbi=0, power_dbw=0):
        self.positions, self.q, self.weights = positions, q, weights
        self.gain_dbi, self.power_dbw = gain_dbi, power_dbw
        width = 2 * np.linalg.norm(positions - positions.mean(0), axis=1).max() + 3
        self.sky = Sky(beam, min(np.degrees(1 / width) / 4, 1.5), not positions[:, 1].any())
        self.beam_db = 0.0
        if self.sky.is_covering:
            self.beam_db = -self.sky.highest(beam, lambda r: -self.field_db(r))
        elif beam is not None:
            self.beam_db = self.field_db(oracles.vectors(*beam)[None])[0]

    def field_db(self, r):
        """Row by row where the elements share their x and y, which needs far fewer exponentials."""
        (xs, column), (ys, row) = (np.unique(self.positions[:, k].round(12), return_inverse=True) for k in (0, 1))
        table = np.zeros((len(xs), len(ys)), complex)
        np.add.at(table, (column, row), self.weights)
        parts = np.array_split(2j * np.pi * r, len(r) // 4000 + 1)
        sums = np.concatenate([((np.exp(p[:, :1] * xs) @ table) * np.exp(p[:, 1:2] * ys)).sum(1) for p in parts])
        return oracles.db(sums * (1 if self.q is None else np.maximum(r[:, 2], 0) ** self.q))

    def offset_db(self, reference):
        """What turns the field in dB into a level."""
        gain = self.gain_dbi - oracles.db(np.linalg.norm(self.weights))
        return {"beam": -self.beam_db, "gain": gain, "eirp": self.gain_dbi + self.power_dbw}[reference]

    def level_db(self, region, climbs=150):
        return self.sky.highest(region, self.field_db, climbs) - self.beam_db

    def excess_db(self, mask):
        """How far the pattern lies on the wrong side of a mask, at worst."""

        def excess(r):
            level = self.field_db(r) + self.offset_db(mask.get("reference", "beam"))
            above = level - self.sky.level(mask.get("max_db", np.inf), r)
            return np.maximum(above, self.sky.level(mask.get("min_db", -np.inf), r, True) - level)

        return self.sky.highest(mask["region"], excess)
