"""The manual's examples run, its outputs are current, and its links lead somewhere."""

import re
import runpy
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app
from decimaint.study.shipped import example_names, write_example

ROOT = Path(__file__).parent.parent
MANUAL = sorted((ROOT / "docs").glob("*.md"))
CAPTION = runpy.run_path(ROOT / "docs" / "drawing.py")["CAPTION"]
PEERS = ("relife", "reliability", "surpyval")

each_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL], ids=lambda page: page.name
)


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", read(page), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def needs_a_missing_peer(block):
    """The other libraries come with the benchmarks, and not with the tests."""
    return any(re.search(rf"^(from|import) {peer}\b", block, re.MULTILINE) and not find_spec(peer) for peer in PEERS)


@each_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    for name in example_names():
        write_example(name, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, block in blocks(page):
        if language == "python" and not needs_a_missing_peer(block):
            with plt.rc_context():
                exec(block, names)
            assert bool(plt.get_fignums()) >= bool(CAPTION.search(block))
            plt.close("all")
        elif language == "toml":
            Path("page.toml").write_text(block, encoding="utf-8")
            assert dm.run_study("page.toml").decisions
        elif language == "text":
            assert block in capsys.readouterr().out


@pytest.fixture(scope="module")
def demo_lines():
    return CliRunner().invoke(app, ["demo"]).stdout.splitlines()


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_excerpts_are_what_the_demo_prints(name, demo_lines):
    shown = [line for language, block in blocks(ROOT / name) if language == "console" for line in block.splitlines()]
    assert shown
    assert [line for line in shown if line not in demo_lines] == []


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_page_and_notebook_is_listed():
    linked = set(re.findall(r"(\w+\.\w+)\)", read(ROOT / "docs" / "index.md")))
    assert {page.name for page in (*MANUAL, *ROOT.glob("notebooks/*.ipynb"))} - linked == {"index.md"}


def test_every_how_to_page_has_a_picture():
    how_to = read(ROOT / "docs" / "index.md").partition("## How to")[2].partition("\n## ")[0]
    pages = {name: read(ROOT / "docs" / name) for name in re.findall(r"\((\w+\.md)\)", how_to)}
    assert len(pages) > 20
    assert [name for name, text in pages.items() if not (CAPTION.search(text) or "![" in text)] == []


def test_every_shipped_example_is_described():
    described = read(ROOT / "docs" / "studies.md").partition("## Shipped examples")[2]
    assert [name for name in example_names() if f"`{name}`" not in described] == []


def test_the_architecture_names_files_that_exist(root):
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w/]+\.pyi?)`", page)
    assert paths
    assert [path for path in paths if not ((root / "decimaint" / path).exists() or (root / path).exists())] == []
