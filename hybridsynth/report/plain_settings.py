"""Matplotlib under its own defaults, whatever the caller's process has set. Nothing is left changed."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType

_TURN = threading.RLock()
_LEGIBILITY = re.compile(r"color|usetex|prop_cycle|cmap")
_NO_STYLE = re.compile(r"backend|interactive|webagg|toolbar|timezone|date\.epoch")


def _matplotlib() -> ModuleType:
    """A notebook passes on an MPLBACKEND that may not be installed here, on which the import would fail."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    return matplotlib


@contextmanager
def plain_settings(whole: bool = False) -> Iterator[None]:
    """For colours and TeX, or the `whole` style. Not rc_context, which would undo what other threads set."""
    with _TURN:
        matplotlib = _matplotlib()
        settings, defaults = matplotlib.rcParams, matplotlib.rcParamsDefault
        keys = (key for key in defaults if not _NO_STYLE.match(key) and (whole or _LEGIBILITY.search(key)))
        theirs = {key: settings[key] for key in keys if settings[key] != defaults[key]}
        try:
            settings.update({key: defaults[key] for key in theirs})
            yield
        finally:
            settings.update(theirs)
