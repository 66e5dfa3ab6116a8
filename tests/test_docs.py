import re
from pathlib import Path

import pytest

import decimaint as dm
from decimaint.study.shipped import example_names, write_example

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, capsys):
    for name in example_names():
        write_example(name, tmp_path)
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, names)
        elif language == "toml":
            Path("page.toml").write_text(block, encoding="utf-8")
            assert dm.run_study("page.toml").decisions
        elif language == "text":
            assert block in capsys.readouterr().out
    assert all((page.parent / target).exists() for target in re.findall(r"\]\(([^)#]+)", text))
