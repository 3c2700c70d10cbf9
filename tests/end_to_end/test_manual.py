"""What the manual tells people to type."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from tui.cli import main

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


@pytest.mark.parametrize(
    "page", ["lending", "barcodes", "paper", "server", "equipment", "bookings"]
)
def test_every_command_works_as_written(world, tmp_path, monkeypatch, capsys, page):
    world.site.close()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CIRCDESK_DB", str(world.where))
    lines = [line for block in blocks(DOCS / f"{page}.md", "sh") for line in block.splitlines()]
    assert lines
    for line in lines:
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line)[1:])
        assert stopped.value.code == 0, (line, capsys.readouterr().err)


def test_the_api_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (script := tmp_path / "example.py").write_text(blocks(DOCS / "api.md", "python")[0])
    runpy.run_path(str(script))
    assert "already-theirs\n[{'barcode': '100443'" in capsys.readouterr().out


def test_every_link_leads_somewhere():
    for page in (*DOCS.parent.glob("*.md"), *DOCS.glob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.M)
            assert anchor in ("", *(each.lower().replace(" ", "-") for each in headings)), (
                page,
                target,
            )
