import os
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--problems", type=int, default=None, help="how many random problems the property tests try")
    parser.addoption("--slow", action="store_true", help="also run the slow tests, and more random problems")
    parser.addoption("--first-seed", type=int, default=0, help="the seed of the first random problem")


def pytest_generate_tests(metafunc):
    """Of the random problems three in ten are general ones, one is in engineers' terms, and the rest are hard."""
    config = metafunc.config
    total = config.getoption("problems") or (334 if config.getoption("slow") else 54)
    general = 3 * total // 10
    engineers = total // 10
    for name, count in (("seed", general), ("engineers_seed", engineers), ("hard_seed", total - general - engineers)):
        if name in metafunc.fixturenames and metafunc.function.__name__.endswith("_problem"):
            metafunc.parametrize(name, range(config.getoption("first_seed"), config.getoption("first_seed") + count))


def pytest_collection_modifyitems(config, items):
    if not config.getoption("slow"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="needs --slow"))


@pytest.fixture(scope="session")
def data():
    """The folder of real layouts and exports, which are not part of the project."""
    folder = os.environ.get("HYBRIDSYNTH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set HYBRIDSYNTH_DATA to the folder of real files")
    return Path(folder)
