"""Headless Chromium, with a record of all that a page must never do."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

DESKTOP = {"width": 1440, "height": 900}
NARROW = {"width": 390, "height": 800}


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def launch_chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


def watch(page):
    """A list that gathers the page's console errors and warnings, exceptions, and requests to the outside."""
    faults = []
    inside = ("file:", "data:", "blob:", "http://127.0.0.1:")
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
    page.on("request", lambda request: request.url.startswith(inside) or faults.append(request.url))
    return faults


def settle(page):
    """Wait until the view that the address names is shown, with its charts drawn."""
    page.wait_for_function(
        """() => document.body?.dataset.ready === location.hash
        && [...document.querySelectorAll(".frame")].every((frame) => frame.querySelector("svg"))"""
    )
    return page
