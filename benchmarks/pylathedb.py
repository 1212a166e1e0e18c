"""Timing PyLatheDB through the runner in `../shared/peers`, in an environment of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.postgres_server import programs
from tests.support.samples import DATA

RUNNER = DATA.parent / "peers" / "pylathedb_runner.py"
WORDNET = Path("/usr/share/wordnet")
_LEXICOGRAPHER_FILES = 45


def milliseconds(url: str, topics: Path, folder: Path) -> list[float] | None:
    """For each topic, or None if it cannot be run here. It alters the database at `url`."""
    if not (RUNNER.exists() and (WORDNET / "index.sense").exists()):
        print("Skipping PyLatheDB. It needs its runner, wordnet-base and wordnet-sense-index.")
        return None
    python = folder / "pylathedb" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    packages = ["pylathedb==1.0.9", "ipython", "sqlalchemy"]
    subprocess.run([python, "-m", "pip", "install", *packages], check=True, capture_output=True)
    environment = os.environ | {"PYTHONHASHSEED": "0", "NLTK_DATA": str(_corpora(folder))}
    command = [python, RUNNER, url, topics, "--probes", "0"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if run.returncode:
        raise SystemExit(f"PyLatheDB failed:\n{run.stderr[-2000:]}")
    *lines, summary = map(json.loads, run.stdout.splitlines())
    print("PyLatheDB:", summary["summary"])
    return [line["ms"] for line in lines]


def _corpora(folder: Path) -> Path:
    """NLTK's data, from Debian's WordNet and Postgres's stop words."""
    corpora = folder / "nltk" / "corpora"
    shutil.copytree(WORDNET, corpora / "wordnet", ignore=shutil.ignore_patterns("bin", "pixmaps"))
    # NLTK wants a name for each of WordNet's source files, and PyLatheDB never reads them.
    names = (f"{number:02} file{number} 0\n" for number in range(_LEXICOGRAPHER_FILES))
    (corpora / "wordnet" / "lexnames").write_text("".join(names))
    (corpora / "stopwords").mkdir()
    share = subprocess.check_output([programs() / "pg_config", "--sharedir"], text=True).strip()
    shutil.copy(Path(share, "tsearch_data", "english.stop"), corpora / "stopwords" / "english")
    for path in (corpora.parent, *corpora.parent.rglob("*")):
        path.chmod(0o700 if path.is_dir() else 0o600)  # NLTK refuses data that others could write
    return corpora.parent
