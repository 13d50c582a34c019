"""The entries of a NumPy or MATLAB file, whichever its content shows it to be."""

from __future__ import annotations

from ...errors import InputError
from ...files import ZIP_MARK
from ..tables.choices import chosen
from .mat import mat_variables
from .npz import Variables, npy_array, npz_variables

VERSION = 1  # of our own files


def variables_in(data: bytes, name: str, lone: str) -> Variables | None:
    """None for any other file. The one array of a .npy file is called `lone`."""
    variables = None
    if data.startswith(b"\x93NUMPY"):
        variables = {lone: npy_array(data, name)}
    elif data.startswith(b"MATLAB") and (b"\0" in data or b"\n" not in data):
        variables = mat_variables(data, name)
    elif data.startswith(ZIP_MARK):
        variables = npz_variables(data, name)
    version = (variables or {}).get("format")
    if version is not None and version.ravel().tolist() != [VERSION]:
        raise InputError(
            f"{name} has format version {', '.join(f'{v:g}' for v in version.ravel()[:3])}, and this release "
            f"reads version {VERSION}; upgrade hybridsynth."
        )
    return variables


def chosen_key(variables: Variables, key: object, name: str) -> str:
    return list(variables)[chosen(key, list(variables), "key", name)]
