import json
import shutil

import pytest

from faultloc import load_line
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from host.reports.browser import browser as browser


@pytest.fixture
def line():
    return load_line(EXAMPLES / "line.toml")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder: line.toml, and S.cfg and R.cfg of a CG fault at 108.7 km. It has its own cache."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path


@pytest.fixture
def campaign(folder, capsys):
    """Runs the command, and returns its status, its JSON and its standard error."""

    def run(*words):
        status = main(["campaign", *words, "--json"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out or "null"), printed.err

    return run
