"""Pickles carry a version, as users keep them."""

from __future__ import annotations

from typing import Any

from .errors import GamryComponentsError

_VERSION = 1


def stamped(state: dict[str, Any]) -> dict[str, Any]:
    return state | {"pickle_version": _VERSION}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    """The state as this release lays it out. Earlier versions are to be migrated here."""
    if state["pickle_version"] > _VERSION:
        raise GamryComponentsError("This was pickled by a later release. Upgrade gamry-components.")
    return {name: value for name, value in state.items() if name != "pickle_version"}
