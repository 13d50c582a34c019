"""One call of a design method among many: its errors are recorded, and its warnings held back."""

from __future__ import annotations

import inspect
import reprlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .. import checks
from ..arrays.array import Array
from ..errors import InfeasibleError, InputError
from ..requirements.settings import Settings
from ..results.design import Design, SolverError
from .beam_records import Finished
from .fingerprint import is_ours
from .held_warnings import held_warnings


def attempt(call: Callable[[], Design], count: int) -> Finished:
    """The call must give a design for `count` elements."""
    with held_warnings() as messages:
        try:
            design = call()
        except (InputError, InfeasibleError, SolverError) as error:
            # Its frames would keep the solver's matrices alive.
            error.__traceback__ = error.__context__ = error.__cause__ = None
            return Finished(None, error, messages)
    if not isinstance(design, Design) or len(design.array) != count:
        raise InputError(
            f"method must return a Design for all {count} elements, not {design!r:.60}. "
            "For plain weights, return hs.check(array, weights, beam=beam)."
        )
    # Python drops a warning that it has shown before, without asking any filter.
    messages += [message for message in design.result.warnings if message not in messages]
    return Finished(design, None, messages)


def quietened(method: Any, array: Array, args: tuple, kwargs: dict, **supplied: object) -> tuple[dict, Any]:
    """The keywords for each call, with the method's own progress off, and the progress setting of the whole.

    `supplied` stand for the keywords that each call will add.
    """
    if not callable(method):
        raise InputError(f"method must be a function, such as hs.minimax, not {reprlib.repr(method)}.")
    signature = inspect.signature(method)
    kwargs = dict(kwargs)
    parameter = signature.parameters.get("settings")
    settings = kwargs.pop("settings", None)
    if settings is None and parameter is not None:
        settings = parameter.default if isinstance(parameter.default, Settings) else Settings()
    if settings is not None:
        checks.instance(settings, "settings", Settings)
        quiet = replace(settings, progress=False)
        open_ended = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
        # A method without settings can still have its table's progress reported.
        if parameter is not None or open_ended or quiet != Settings(progress=False):
            kwargs["settings"] = quiet
    try:
        signature.bind(array, *args, **supplied, **kwargs)
    except TypeError as error:
        hint = f"See help(hs.{method.__name__})." if is_ours(method) else "Check its parameters."
        keywords = "".join(f", {name}={name}" for name in supplied)
        raise InputError(f"method cannot be called as method(array, ...{keywords}): {error}. {hint}") from None
    return kwargs, None if settings is None else settings.progress
