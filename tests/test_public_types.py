"""What an editor can show of the public surface."""

import inspect
import re
import typing

import pytest
from test_docs import public_names

import hybridsynth as hs


def annotations():
    for name, value in public_names():
        if inspect.isclass(value):
            members = [getattr(value, hook, None) for hook in ("__init__", "__call__", "__or__")]
        else:
            members = [value]
        for member in filter(lambda each: inspect.isfunction(each) or inspect.ismethod(each), members):
            if member.__module__.startswith("hybridsynth") and not getattr(value, "_is_protocol", False):
                yield name, member


CALLABLES = list(annotations())
# Users get these from the package, and do not build them.
RETURNED = ("Design", "BeamTable", "Trials", "FilterBank")


@pytest.mark.parametrize(("name", "function"), CALLABLES, ids=[name for name, _ in CALLABLES])
def test_signatures_say_what_they_take(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    assert all(each.annotation is not each.empty for each in parameters)
    words = set(re.findall(r"\w+", " ".join(map(str, function.__annotations__.values()))))
    assert "Any" not in words
    if name in RETURNED:
        return
    for word in words:
        value = inspect.unwrap(function).__globals__.get(word)
        for kind in typing.get_args(value) or [value]:
            if inspect.isclass(kind) and kind.__module__.startswith("hybridsynth"):
                assert word in hs.__all__, f"{name} names {word}"
