"""The manual's examples and walk-throughs, run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main

DOCS = Path(__file__).parents[1] / "docs"


def is_shown(shown, printed):
    """A line of three dots stands for any lines."""
    pattern = ".*".join(map(re.escape, shown.split("...\n")))
    return re.fullmatch(pattern, printed, re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "own-method.md",
        "comparing.md",
        "locating.md",
        "waves.md",
        "bench.md",
        "feeders.md",
        "answer.md",
        "records.md",
        "routes.md",
        "protection.md",
    ],
)
def test_each_command_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    blocks = re.findall(r"```(sh|console|python)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert "console" in dict(blocks)
    for kind, block in blocks:
        if kind == "python" and block.startswith("def locate"):
            Path("mine.py").write_text(block, "utf-8")
        for command in block.splitlines() if kind == "sh" else ():
            program, *words = shlex.split(command)
            assert not (monkeypatch.chdir(*words) if program == "cd" else main(words))
        if kind == "console":
            command, _, shown = block.partition("\n")
            capsys.readouterr()
            main(shlex.split(command)[2:])
            printed = capsys.readouterr().out
            assert is_shown(shown, printed), printed


def test_every_link_between_the_pages_leads_somewhere():
    for page in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]:
        for file, _, anchor in re.findall(r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"


def test_the_walk_through_shows_the_example_protection_file():
    shown = re.search(r"```toml\n(.*?)```", (DOCS / "protection.md").read_text("utf-8"), re.DOTALL)[1]
    assert (EXAMPLES / "protection.toml").read_text("utf-8").endswith(shown)
