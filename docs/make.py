"""Make the generated parts of the manual: `api.md` from the docstrings, and the worked examples' pictures."""

import contextlib
import inspect
import re
import sys
import tempfile
import textwrap
from pathlib import Path

import hybridsynth as hs
from hybridsynth.spec.document import load

DOCS = Path(__file__).resolve().parent
WIDTH = 116
DOTS_PER_INCH = 72
# Methods that only other layers of the package call.
INTERNAL = {"contains", "enclose", "shapes", "tangent", "with_model", "with_source"}
OPENING = """# API reference

Every public function and class, with its arguments, for looking things up. `python docs/make.py` makes this page from
the docstrings, which `help()` also shows. The units and signs are those of the [conventions](conventions.md).
"""
SECTIONS = {
    "Arrays": "Array elements from_azel from_uv",
    "Regions": "Outside Cut Azimuth Sector Cone Polygon Window Arc Points Region",
    "Requirements": "Mask Profile Limits Tolerances Settings",
    "Methods": "minimax narrowest_beam max_gain max_eirp monopulse place_nulls sparsify thin arrange control_points "
    "control_masks tapers",
    "Results": "Design Stats check measure Metrics plot write_report",
    "Hardware and many beams": "quantize filter_bank FilterBank beam_table BeamTable tolerance Trials",
    "Files": "read_layout read_element read_patterns read_weights write_weights",
    "Errors": "InputError InfeasibleError SolverError DesignWarning",
}
NOT_BUILT = {"Region", "Design", "Stats", "Metrics", "FilterBank", "BeamTable", "Trials", *SECTIONS["Errors"].split()}


def members(value):
    """The public functions of a module, or the methods that a class defines."""
    if inspect.ismodule(value):
        return [(name, getattr(value, name)) for name in value.__all__]
    names = [name for name in (vars(value) if inspect.isclass(value) else ()) if not name.startswith("_")]
    found = [(name, getattr(value, name)) for name in names if name not in INTERNAL]
    return [(name, member) for name, member in found if inspect.isfunction(member) or inspect.ismethod(member)]


def call(name, value):
    """With the defaults. The types are left to an editor."""
    parameters = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    return "```text\n" + textwrap.fill(f"{name}{bare}", WIDTH, subsequent_indent="    ") + "\n```"


def prose(value):
    """Lines such as "weights: ..." become a list."""
    paragraphs = inspect.getdoc(value).split("\n\n")
    return "\n\n".join(
        re.sub(r"(?m)^(\w+(?:, \w+)*):", r"- `\1`:", text) if re.match(r"\w+(, \w+)*: ", text) else text
        for text in paragraphs
    )


def entry(name, value, level):
    has_call = callable(value) and name not in NOT_BUILT
    parts = [f"{'#' * level} `{name}`", *([call(name, value)] if has_call else []), prose(value)]
    return parts + [part for own, member in members(value) for part in entry(f"{name}.{own}", member, level + 1)]


def reference():
    parts = [OPENING.strip()]
    for title, names in SECTIONS.items():
        parts += [f"## {title}", *(part for name in names.split() for part in entry(name, getattr(hs, name), 3))]
    others = sorted(set(hs.__all__) - set(" ".join(SECTIONS.values()).split()))
    types = textwrap.fill("For your own annotations: " + ", ".join(f"`{name}`" for name in others) + ".", WIDTH)
    return "\n\n".join([*parts, "## Types", types]) + "\n"


def draw_examples():
    """Each spec on the page gives the picture that follows it."""
    page = (DOCS / "examples.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
            exec(code, {})
        for spec, picture in re.findall(r"```toml\n(.*?)```.*?\]\(([\w/-]+\.png)\)", page, re.DOTALL):
            Path("spec.toml").write_text(spec, encoding="utf-8")
            hs.plot(load(Path("spec.toml")).solve()).savefig(DOCS / picture, dpi=DOTS_PER_INCH)


if __name__ == "__main__":
    (DOCS / "api.md").write_text(reference(), encoding="utf-8")
    if "--pictures" in sys.argv:
        draw_examples()
