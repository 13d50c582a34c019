"""The S-matrix of an array's ports, from a matrix, a Touchstone file or a scikit-rf network."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import checks
from ..errors import InputError, warn
from ..files import FilePath, as_path, read_text
from ..hertz import in_hertz, same_frequency

_MOST_GAIN = 1.01  # of a passive network: simulators and analysers miss passivity by less
_MOST_CHANGE = 0.1  # between two frequencies, beyond which a straight line between them is a poor guess
_LISTED = 4  # names in a message


class Network(Protocol):
    """A scikit-rf `Network`: frequencies (k,) in Hz, and a matrix (k, n, n) at each."""

    @property
    def f(self) -> np.ndarray: ...

    @property
    def s(self) -> np.ndarray: ...


class _Sweep(NamedTuple):
    name: str
    frequencies: np.ndarray
    matrices: np.ndarray
    ports: Sequence[str] | None


def scattering_matrix(given: Any, count: int, frequency: float | None, names: Sequence[str] | None) -> np.ndarray:
    """The passive matrix (n, n) at the array's frequency, in the order of its elements."""
    if isinstance(given, str | os.PathLike) or (hasattr(given, "f") and hasattr(given, "s")):
        sweep = _read(given) if isinstance(given, str | os.PathLike) else _sweep("The network", given)
        name = sweep.name
        if (ports := sweep.matrices.shape[1]) != count:
            raise InputError(
                f"{name} has {ports} ports, but the array has {count} elements. Rate the whole array, and select "
                "from it afterwards; or give the matrix of just its ports."
            )
        order = _order(sweep, names)
        matrix = _at(sweep, frequency)[np.ix_(order, order)]
    else:
        name = "s_parameters"
        matrix = checks.finite(given, name, complex)
        if matrix.shape != (count, count):
            raise InputError(
                f"s_parameters must be a Touchstone file, a scikit-rf network or a matrix of shape ({count}, {count}) "
                f"for the array's {count} ports, not {matrix.shape}."
            )
    _require_passive(matrix, name)
    matrix.flags.writeable = False
    return matrix


def _read(path: FilePath) -> _Sweep:
    # Not Network(path), which first tries to unpickle the file.
    from skrf.io.touchstone import Touchstone

    file = as_path(path)
    stream = io.StringIO(read_text(file))
    stream.name = str(file)
    try:
        content = Touchstone(stream)
    except Exception as error:  # it has no error of its own
        raise InputError(
            f"{file} cannot be read as a Touchstone file ({error}). Check that it is whole, and that its name ends "
            "in .sNp for its N ports, or in .ts."
        ) from None
    if content.parameter != "s":
        raise InputError(f"{file} holds {str(content.parameter).upper()}-parameters; export S-parameters.")
    if any(mode != "S" for mode in getattr(content, "port_modes", ())):
        raise InputError(f"{file} holds mixed-mode parameters; export one single-ended port for each element.")
    given = content.s_flat.shape[1] if len(content.f) else None
    if given == 1 < content.rank:
        raise InputError(f"{file} has one value for each frequency, but its name says {content.rank} ports. Mend one.")
    if given == 3 and content.rank == 2:  # a triangle, of which scikit-rf 2.3 mirrors the empty half
        content.s = content.s_flat[:, [[0, 1], [1, 2]]]
    return _sweep(str(file), content)


def _sweep(name: str, network: Any) -> _Sweep:
    frequencies = checks.finite(network.f, f"The frequencies of {name}")
    if not len(frequencies):
        raise InputError(f"{name} holds no data; export it again.")
    order = np.argsort(frequencies, kind="stable")
    matrices = checks.finite(network.s, name, complex)
    return _Sweep(name, frequencies[order], matrices[order], getattr(network, "port_names", None))


def _at(sweep: _Sweep, frequency: float | None) -> np.ndarray:
    held = sweep.frequencies
    span = " to ".join(dict.fromkeys(map(in_hertz, held[[0, -1]])))
    if frequency is None:
        if len(held) > 1:
            raise InputError(f"{sweep.name} holds {span}, and the array has no frequency. Build it with frequency=.")
        return sweep.matrices[0]
    if same_frequency(held[nearest := np.abs(held - frequency).argmin()], frequency):
        return sweep.matrices[nearest]
    if not held[0] < frequency < held[-1]:
        raise InputError(
            f"{sweep.name} holds {span}, but the array's frequency is {in_hertz(frequency)}. Export that frequency."
        )
    above = np.searchsorted(held, frequency)
    (low, high), (first, second) = held[above - 1 : above + 1], sweep.matrices[above - 1 : above + 1]
    if (change := np.abs(second - first).max()) > _MOST_CHANGE:
        warn(
            f"{sweep.name} is interpolated to {in_hertz(frequency)} between {in_hertz(low)} and {in_hertz(high)}, "
            f"over which it changes by {change:.2f}. Export that frequency to be sure of the reflection."
        )
    return first + (second - first) * ((frequency - low) / (high - low))


def _order(sweep: _Sweep, names: Sequence[str] | None) -> np.ndarray:
    """The port of each element."""
    if names is None or sweep.ports is None or not all(sweep.ports):
        return np.arange(sweep.matrices.shape[1])
    for key in (str.strip, _plain):
        ports, elements = ([key(name) for name in side] for side in (sweep.ports, names))
        if len(set(ports)) == len(ports) and set(ports) == set(elements):
            return np.array([ports.index(element) for element in elements])
    theirs = [name for name in sweep.ports if _plain(name) not in elements] or sweep.ports
    ours = [name for name in names if _plain(name) not in ports] or names
    raise InputError(
        f"The ports of {sweep.name} do not match the array's: it has {_listed(theirs)}, and the array has "
        f"{_listed(ours)}. Give the file of this array; or to take the ports in their order, give the matrix itself."
    )


def _plain(name: str) -> str:
    """Without its case, and without the mode number that HFSS adds in some exports."""
    return re.sub(r":1$", "", name.strip()).lower()


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(map(repr, names[:_LISTED])) + more


def _require_passive(matrix: np.ndarray, name: str) -> None:
    sizes = np.abs(matrix)
    if sizes.sum(0).max() * sizes.sum(1).max() > _MOST_GAIN**2 and (gain := np.linalg.norm(matrix, 2)) > _MOST_GAIN:
        raise InputError(
            f"{name} is active: some excitation comes back {gain:.3g} times as large, most of all from port "
            f"{(sizes**2).sum(0).argmax() + 1}. Give the linear, complex S-parameters of the passive array, not dB."
        )
