"""Headless Chromium, for local files only."""

import shutil

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFF_LINE = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


def find_chromium():
    return next(filter(None, map(shutil.which, NAMES)), None)
