"""Skips a test where the machine lacks what it needs. In CI, conftest.py turns every skip into a failure."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def program(name):
    """The path of a program on PATH."""
    return shutil.which(name) or pytest.skip(f"needs {name} on PATH")


def shared(relative=""):
    """A path under ../shared, which holds real spectra that are not part of the project."""
    path = SHARED / relative
    return path if path.exists() else pytest.skip(f"needs ../shared/{relative}")
