"""Starts the editor as a user does, and a browser for it."""

import signal
import subprocess
import sys
from contextlib import contextmanager

from support.needs import program

BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def editor(*arguments):
    """The running process, with its `address`. It must end cleanly on Ctrl-C."""
    command = [sys.executable, "-m", "gamry_components", "editor", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.address = process.stdout.readline().strip()
            assert process.address, process.stderr.read()
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                complaints = process.communicate(timeout=60)[1]
            finally:
                process.kill()
    assert "Traceback" not in complaints, complaints
    assert process.returncode == 0, complaints


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    path = program("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS) as browser,
    ):
        yield browser
