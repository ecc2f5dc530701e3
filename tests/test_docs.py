"""The Python blocks of the README and the manual run as printed, in order within a page."""

import re
import shutil
import sys
import textwrap
from dataclasses import fields
from pathlib import Path
from types import ModuleType

import pytest

import sparselp
from sparselp.options import Options

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```python\b[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    module = ModuleType("page")
    text = page.read_text("utf-8")
    monkeypatch.setitem(sys.modules, "page", module)  # dataclasses and pickle look their module up
    for block in BLOCK.finditer(text):
        source = "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])  # keeps the line numbers
        exec(compile(source, str(page), "exec"), vars(module))


def test_the_reference_lists_every_public_name_option_and_field():
    in_code_font = " ".join(re.findall("`([^`]+)`", (ROOT / "docs" / "reference.md").read_text("utf-8")))
    records = [Options, sparselp.Method, sparselp.Result, sparselp.Iteration, sparselp.Sensitivity, sparselp.Conflict]
    names = {field.name for record in records for field in fields(record) if not field.name.startswith("_")}
    names.update(sparselp.__all__, sparselp.study.__all__, sparselp.edm.__all__, sparselp.Status)
    assert names - set(re.findall(r"\w+", in_code_font)) == set()


def test_the_docstrings_of_every_public_name_are_shown():
    listed = re.findall(r"^::: sparselp\.(\w+)", (ROOT / "docs" / "docstrings.md").read_text("utf-8"), re.MULTILINE)
    assert set(sparselp.__all__) <= set(listed)


@pytest.mark.parametrize("page", ["README.md", "docs/index.md"])
def test_the_opening_example_really_runs_lsqr(page):
    """Presolve solves many a small LP, and the Newton solver that is named then never runs."""
    names = {}
    exec(BLOCK.search((ROOT / page).read_text("utf-8"))[2], names)
    result = names["result"]
    assert result.x == pytest.approx([3, 2, 0, 0])
    assert {(row.solver, row.precond) for row in result.history} == {("lsqr", "block_chol")}
    assert all(row.lsqr_steps > 0 for row in result.history)
