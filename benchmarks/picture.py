"""Remakes the README's picture: the page, searching Mondial."""

import io
import tempfile
from pathlib import Path
from urllib.parse import urlencode

from PIL import Image

from benchmarks.report import DOCS
from cnsearch.web import create_app
from tests.support import samples
from tests.support.browser import chromium, emulate, serving, wait_for

QUERY = "thames london"
WIDTH, SCALE = 1180, 1.5
ANSWERS = 4


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        samples.in_duckdb("mondial", Path(folder)).connect() as database,
        serving(create_app(database, title="mondial")) as site,
        chromium() as browser,
    ):
        database.search(QUERY)  # the time on the page is then a warm one
        emulate(browser, WIDTH, 1600, scale=SCALE)
        browser.get(f"{site}?{urlencode({'q': QUERY})}")
        wait_for(browser, ".reading")
        browser.execute_script("document.activeElement.blur()")
        height = wait_for(browser, ".answer")[ANSWERS].rect["y"]
        picture = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
    picture = picture.crop((0, 0, picture.width, int(height * SCALE)))
    picture.quantize(dither=Image.Dither.NONE).save(DOCS / "images" / "page.png", optimize=True)


if __name__ == "__main__":
    main()
