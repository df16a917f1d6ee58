"""Runs the command line as a user does."""

import subprocess
import sys


def run(*arguments, status=0, **options):
    """The finished process, once its exit status is as expected and it showed no traceback."""
    command = [sys.executable, "-m", "gamry_components", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done
