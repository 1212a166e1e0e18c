"""A real server and a headless Chromium, for the tests of the page and for its picture."""

import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import FastAPI
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

from cnsearch.web.server import bind, server, url

CHROMIUM = shutil.which("chromium")
DRIVER = shutil.which("chromedriver")

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-dev-shm-usage",
    # These keep it off the network.
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def serving(app: FastAPI) -> Iterator[str]:
    """The address of `app`, which runs on a free loopback port."""
    running = server(app)
    with bind("127.0.0.1", 0, has_token=False) as listener:
        thread = threading.Thread(target=running.run, args=([listener],), daemon=True)
        address = url(listener)
        thread.start()
        try:
            yield address
        finally:
            running.should_exit = True
            thread.join()


@contextmanager
def chromium() -> Iterator[webdriver.Chrome]:
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        for flag in (*_FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * is_root):
            options.add_argument(flag)
        # Given no driver, Selenium would download one.
        with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
            yield browser


def emulate(
    browser: webdriver.Chrome, width: int, height: int, *, scale: float = 1, dark: bool = False
) -> None:
    screen = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})


def wait_for(browser: webdriver.Chrome, selector: str) -> list:
    """The elements that match, once there are some and nothing is loading."""
    script = """
        const found = [...document.querySelectorAll(arguments[0])];
        return document.querySelector("[aria-busy]") ? [] : found;
    """
    waiting = WebDriverWait(browser, 60, poll_frequency=0.03)
    return waiting.until(lambda _: browser.execute_script(script, selector), selector)
