"""The demo database of Lino Noi, a Django application for tickets, working time and invoices.

Lino Noi (Rumma & Ko, AGPL) is installed in a virtual environment of its own, and fills a SQLite
file from the fixtures in its packages. That takes about three minutes, so the file is kept.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

_PACKAGES = [
    *("lino-noi==26.9.2", "lino==26.10.8", "lino-xl==26.10.5", "lino-extjs==26.8.0"),
    *("django==5.2.20", "commondata==26.4.0", "num2words==0.5.14"),
]
_SETTINGS = """
import datetime
from lino_noi.lib.noi.settings import *

class Site(Site):
    is_demo_site = True
    the_demo_date = datetime.date(2025, 5, 23)
    languages = "en"
    with_cal = True

    def get_plugin_configs(self):
        yield super().get_plugin_configs()
        yield "linod", "use_channels", False
        yield "help", "make_help_pages", False
        yield "periods", "start_year", 2024

SITE = Site(globals())
SECRET_KEY = "demo"
"""


def demo_database(folder: Path) -> Path:
    """The SQLite file in `folder`, which is made if it is not there."""
    file = folder / "lino.sqlite"
    if file.exists():
        return file
    print(f"Installing Lino Noi and filling {file} ...", file=sys.stderr)
    venv.create(folder / "lino-venv", with_pip=True)
    python = folder / "lino-venv" / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", *_PACKAGES], check=True)
    with tempfile.TemporaryDirectory(dir=folder) as site:
        Path(site, "settings.py").write_text(_SETTINGS)
        settings = {"PYTHONPATH": site, "DJANGO_SETTINGS_MODULE": "settings", "PYTHONHASHSEED": "0"}
        prepare = [python, "-m", "django", "prep", "--noinput"]
        subprocess.run(prepare, cwd=site, env=os.environ | settings, stdout=sys.stderr, check=True)
        return Path(site, "default.db").rename(file)
