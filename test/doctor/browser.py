"""Opens a local page in headless Chromium, with no network."""

import os
import shutil
import subprocess

import pytest


def chromium(report, *options):
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("needs Chromium")
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--disable-component-update"]
    as_root = ["--no-sandbox"] * (os.getuid() == 0)
    command = [
        program,
        "--headless",
        "--disable-gpu",
        f"--user-data-dir={report.parent / 'profile'}",
        *offline,
        *as_root,
    ]
    done = subprocess.run(
        [*command, *options, report.as_uri()], capture_output=True, text=True, timeout=300, check=True
    )
    return done.stdout
