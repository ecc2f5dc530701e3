from functools import partial
from pathlib import Path

import pytest

from benchmarks import harness, report
from tests.conftest import data  # noqa: F401  (the fixture)

RECORDS = pytest.StashKey[list]()


def pytest_addoption(parser):
    add = parser.getgroup("sparselp").addoption
    add("--large", action="store_true", help="also run the sizes that take minutes each")
    add(
        "--mps", action="append", default=[], type=Path, metavar="FOLDER", help="your models, in place of generated LPs"
    )
    add("--limit", type=float, default=60.0, metavar="SECONDS", help="the time limit of each solve (default: 60)")
    add("--seeds", type=int, default=1, help="the number of problems of each size in Hughes's Table 5.1")
    add("--rounds", type=int, default=1, help="time each solve so many times, and report the fastest")


def pytest_configure(config):
    config.stash[RECORDS] = []


def pytest_runtest_setup(item):
    if item.get_closest_marker("large") and not item.config.getoption("--large"):
        pytest.skip("needs --large")


@pytest.fixture
def measure(benchmark, pytestconfig):
    """`harness.measure`, whose figures are also printed at the end of the run."""
    yield partial(harness.measure, benchmark, pytestconfig)
    if benchmark.stats and "table" in benchmark.extra_info:
        pytestconfig.stash[RECORDS].append(report.record(benchmark.extra_info, benchmark.stats["min"]))


def pytest_terminal_summary(terminalreporter, config):
    if config.stash[RECORDS]:
        terminalreporter.write_line(report.tables(config.stash[RECORDS]))
