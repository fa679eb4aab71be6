"""Runs every example in the README, the manual and the docstrings, and follows the links.

`make docs` runs the gallery.
"""

import doctest
import re
import runpy
from pathlib import Path

import matplotlib
import pytest

import mcps2

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return "".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.mark.parametrize("page", [*filter(code_of, PAGES)], ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec(compile(code_of(page), page.name, "exec"), {"__name__": "example"})
    if page.name == "README.md":
        assert "[ 40  95 103 160]" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for module in (mcps2, mcps2.theory, mcps2.experiments):
        for name in module.__all__:
            text = getattr(module, name).__doc__
            runner.run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert runner.tries > 30
    assert runner.failures == 0


@pytest.mark.parametrize("module", [mcps2, mcps2.theory, mcps2.experiments])
def test_the_reference_lists_everything_public(module):
    page = ROOT / "docs" / "reference" / f"{module.__name__.removeprefix('mcps2.')}.md"
    listed = re.findall(r"^   (\w+)$", page.read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(n for n in module.__all__ if callable(getattr(module, n)))


def test_the_faq_names_every_warning():
    text = (ROOT / "docs" / "faq.md").read_text("utf-8")
    assert [name for name in mcps2.__all__ if "Warning" in name and f"`{name}`" not in text] == []


def test_make_runs_script(capsys):
    runpy.run_path(str(ROOT / "examples" / "quickstart.py"))
    lines = [line for line in capsys.readouterr().out.splitlines() if "recover" in line]
    assert [" right " in line for line in lines] == [True, True]
