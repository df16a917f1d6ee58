"""The child process: opens each library that it is asked to, and reports every step."""

from __future__ import annotations

from ..._support.processes import Parent
from .opening import open_library


def main() -> None:
    parent = Parent()
    parent.listen()
    store, requests = parent.greeting
    for request in requests:
        for report in open_library(request, store):
            parent.send(report)
    parent.leave()
