"""The Python blocks of the README and the manual run as printed, in order within a page."""

import re
import shutil
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import pytest

import sparselp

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
    module, text = ModuleType("page"), page.read_text("utf-8")
    monkeypatch.setitem(sys.modules, "page", module)  # dataclasses and pickle look their module up
    for block in BLOCK.finditer(text):
        source = "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])  # keeps the line numbers
        exec(compile(source, str(page), "exec"), vars(module))


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: sparselp\.(\w+)", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.MULTILINE)
    assert set(sparselp.__all__) <= set(listed)
