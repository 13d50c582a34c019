"""What every far-field reader returns, and the steps that they share."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from .lines import LARGEST, numbers

IMPEDANCE = 376.73  # of free space, in ohms


@dataclass
class FarField:
    """One port at one frequency. Angles are in degrees, and `fields` is (E_theta, E_phi) on their grid."""

    path: Path
    theta: np.ndarray
    phi: np.ndarray
    fields: np.ndarray  # (2, ntheta, nphi), or (1, ntheta, nphi) for a scalar
    frequency: float | None = None  # Hz
    port: str | None = None
    position: np.ndarray | None = None  # the point in metres that the phase may refer to
    frame: np.ndarray | None = None  # rows: the axes of theta and phi, where they are turned
    radiated: float | None = None  # stated powers in watts
    incident: float | None = None
    normalized: bool = False  # scaled by the port's own power
    stated_gain: float | None = None  # the realised gain where the field is 1, if the file holds such gains

    def __post_init__(self) -> None:
        if max(np.abs(self.theta).max(), np.abs(self.phi).max()) > 720:
            raise InputError(f"{self.path} holds angles beyond 720 degrees; check its header and columns.")
        if self.frequency is not None and not 1 / LARGEST < self.frequency < LARGEST:
            raise InputError(f"{self.path} states a frequency of {self.frequency:g} Hz; mend its header.")

    @property
    def gain(self) -> float | None:
        """The realised gain where the field is 1. With a stated power, fields are peak values of r E in volts."""
        return self.stated_gain or (self.incident and 2 * np.pi / (IMPEDANCE * self.incident))


def gridded(
    path: Path, theta: np.ndarray, phi: np.ndarray, fields: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axes and the (2, ntheta, nphi) table of rows that fill a grid, in any order."""
    (thetas, rows), (phis, columns) = (np.unique(angles, return_inverse=True) for angles in (theta, phi))
    cells, first, places = np.unique(rows * len(phis) + columns, return_index=True, return_inverse=True)
    if len(cells) < len(thetas) * len(phis):
        row, column = divmod(int(np.argmax(np.r_[cells, -1] != np.arange(len(cells) + 1))), len(phis))
        raise InputError(
            f"{path} does not fill its grid of {len(thetas)} x {len(phis)} angles: theta {thetas[row]:g}, "
            f"phi {phis[column]:g} is missing. The file may be cut short; export it again."
        )
    table = fields[:, first]
    if (clash := (table[:, places] != fields).any(axis=0)).any():
        at = np.argmax(clash)
        raise InputError(
            f"{path} holds different values for theta {theta[at]:g}, phi {phi[at]:g}. Export one port and "
            "one variation of the model into each file."
        )
    return thetas, phis, table.reshape(len(fields), len(thetas), len(phis))


def from_parts(columns: np.ndarray) -> np.ndarray:
    """Complex components (2, rows) from four columns re, im, re, im."""
    return (columns[:, 0::2] + 1j * columns[:, 1::2]).T


def from_ludwig3(phi: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """(E_theta, E_phi) from (H, V); phi runs along the last axis."""
    h, v = fields
    cosine = np.cos(np.radians(phi))
    sine = np.sin(np.radians(phi))
    return np.array([h * cosine + v * sine, v * cosine - h * sine])


def from_circular(right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """(A, B) from R = (A + jB) / sqrt 2 and L = (A - jB) / sqrt 2."""
    return np.array([right + left, -1j * (right - left)]) / np.sqrt(2)


def from_decibels(levels: np.ndarray) -> np.ndarray:
    return 10 ** (np.minimum(levels, 3000) / 20)  # capped short of overflow, and refused later as too large


def turned_frame(path: Path, x: np.ndarray, z: np.ndarray) -> np.ndarray | None:
    """The rows x, y, z of a stated frame, or None for the model's own."""
    lengths = np.linalg.norm([x, z], axis=1)
    if lengths.min() < 1e-9 or abs(x @ z) > 1e-3 * lengths.prod():
        raise InputError(f"{path} states axes that are zero or not at right angles; mend its header.")
    z, y = z / lengths[1], np.cross(z, x) / np.linalg.norm(np.cross(z, x))
    frame = np.array([np.cross(y, z), y, z])
    return None if np.allclose(frame, np.eye(3), atol=1e-9) else frame


def quantity(text: str, units: dict[str, float]) -> float | None:
    """The value of a text such as '23.5GHz'; a bare number is taken as it stands."""
    match = re.fullmatch(r"(.*?)([a-z]*)[\s\"']*", text.lower(), re.DOTALL) if len(text) < 80 else None
    if match is None or (match[2] and match[2] not in units) or not (value := numbers(match[1], 1)):
        return None
    return value[0] * units.get(match[2], 1) if abs(value[0]) < LARGEST else None


def scattered(path: Path) -> InputError:
    return InputError(
        f"{path} holds the field scattered from an incident wave (RCS), which is no element's pattern. Drive a port "
        "in the model, and export the far field that it radiates."
    )
