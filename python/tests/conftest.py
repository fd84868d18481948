import json
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")
PROJECT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def examples():
    return PROJECT / "examples"


@pytest.fixture
def blocks():
    def of_page(name, language):
        page = (PROJECT / "docs" / name).read_text()
        return [block.split("```")[0] for block in page.split(f"```{language}\n")[1:]]

    return of_page


@pytest.fixture
def command():
    """Runs the command that the wheel installs, with `--out out`, and gives its `run.json`."""

    def run(*arguments):
        program = Path(sys.executable).parent / "abmc"
        subprocess.run([program, *map(str, arguments), "--out", "out"], check=True)
        return json.loads(Path("out/run.json").read_text())

    return run
