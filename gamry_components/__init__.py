"""Fit impedance spectra with Echem Analyst component libraries, on any system, with no starting values.

Only the names exported here are public. Each is imported when it is first used.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_EXPORTS = {
    "_analysis.drt": ["DrtPeak", "DrtResult", "drt"],
    "_analysis.kramers_kronig": ["KramersKronigResult", "kramers_kronig"],
    "_authoring.build": ["build"],
    "_authoring.check": ["CheckReport", "Finding", "check"],
    "_authoring.new": ["new"],
    "_components.catalog": ["Catalog", "Library", "Problem"],
    "_components.component": ["Component", "Parameter"],
    "_fitting.batch": ["Batch", "fit_many"],
    "_fitting.arcs": ["Arc"],
    "_fitting.diagnosis": ["FitWarning"],
    "_fitting.objective": ["Objective"],
    "_fitting.fit": ["fit"],
    "_fitting.result": ["FitResult"],
    "_fitting.suggest": ["suggest"],
    "_libraries.scan": ["load", "scan"],
    "_model.model": ["Model"],
    "_model.tree": ["Element", "Parallel", "Series"],
    "_reports.html": ["write_report"],
    "_reports.plots": ["plot_bode", "plot_drt", "plot_nyquist", "plot_residuals", "plot_series"],
    "_reports.schematic": ["plot_schematic"],
    "_spectra.read": ["DataWarning", "read", "read_all"],
    "_spectra.spectrum": ["Spectrum"],
    "_support.errors": ["CircuitError", "ComponentError", "DataError", "GamryComponentsError", "LibraryError"],
    "_support.install": ["get_include"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
