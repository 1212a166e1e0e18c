"""The project as users install it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def sources(tmp_path):
    copy = tmp_path / "sources"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "tests", "notebooks")
    shutil.copytree(ROOT, copy, ignore=ignored)
    return copy


def wheel(sources):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=sources)
    return next((sources / "dist").glob("*.whl"))


def git_url(sources):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
        run(*git, *command, cwd=sources)
    return f"git+{sources.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
@pytest.mark.slow
def test_an_installed_copy_runs_the_demo_and_builds_an_index(package, sources, tmp_path):
    target = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    run(*pip, "--target", target, package(sources))
    shutil.rmtree(sources)
    installed = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(target)}}

    where = "from cnsearch.runtime.resources import shipped; print(shipped('migrations'))"
    assert run(sys.executable, "-c", where, **installed).startswith(str(target))
    assert "«Lighthouse»" in run(target / "bin" / "cnsearch", "demo", **installed)
    (demo,) = (tmp_path / "cache").glob("demo-*.duckdb")
    built = run(target / "bin" / "cnsearch", "index", demo, "--index", "own.index", **installed)
    assert built.startswith("Indexed 10 tables")
