"""The child process: takes its requests from standard input and sends reports to standard output."""

from __future__ import annotations

import os
import pickle

from .opening import open_library
from .process import end_child, end_with_parent, silence


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    store, queue = pickle.load(requests)
    silence()
    end_with_parent(requests.fileno())
    for request in queue:
        for report in open_library(request, store):
            pickle.dump(report, replies)
            replies.flush()
    end_child()
