"""The models and the Python in the manual run as they are printed."""

import re
import shutil
import textwrap

import pytest
from solving.checks import EXAMPLES, ROOT, solve

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, tag):
    """The line on which each fenced block with this tag starts, and its text."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(rf"^( *)```{tag}\n(.*?)^\1```$", text, re.MULTILINE | re.DOTALL)
    return [(text.count("\n", 0, block.start(2)) + 1, textwrap.dedent(block[2])) for block in found]


MODELS = {f"{page.name}:{line}": text for page in PAGES for line, text in blocks(page, "chance")}
SCRIPTS = {page.name: page for page in PAGES if blocks(page, "python")}


def test_the_blocks_are_found():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert len(MODELS) == text.count("```chance") > 0
    assert sum(len(blocks(page, "python")) for page in PAGES) == text.count("```python") > 0


@pytest.mark.parametrize("place", MODELS)
def test_a_model_solves_and_verifies(verified, place):
    result = verified(solve(MODELS[place], gap=0.2))
    gaps = [result.optimum.gap] if result.optimum else [answer.gap for answer in result.values()]
    assert max(gaps) <= 0.2 or "moments(" in MODELS[place]


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_python_of_a_page_runs_in_order(tmp_path, monkeypatch, name):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page, namespace = SCRIPTS[name], {"__name__": "__main__"}
    for line, source in blocks(page, "python"):
        # Padded, so that a traceback names the line of the page.
        exec(compile("\n" * (line - 1) + source, page, "exec"), namespace)
