"""The result that stands in a batch for a spectrum that could not be fitted."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.gateway import lib
from .._support.errors import GamryComponentsError
from .result import FitResult
from .solve import Solution

if TYPE_CHECKING:
    from pathlib import Path

    from .._model.model import Model
    from .._spectra.spectrum import Spectrum
    from .options import Options


class FailedFit(FitResult):
    """A row of a batch that could not be fitted. Its numbers are NaN, and it may have no spectrum."""

    def __init__(
        self, model: Model, spectrum: Spectrum | None, file: Path | None, options: Options, reason: str
    ) -> None:
        nothing = dict.fromkeys(model._names, math.nan)
        vars(self).update(model=model, spectrum=spectrum, _file=file, _options=options, error=reason)
        vars(self).update(errors=dict(nothing), analyst_errors=dict(nothing), _own_warnings=[], arcs=[])
        self._solution = Solution(
            list(nothing.values()), None, math.nan, math.nan, math.nan, lib.GC_NO_DERIVATIVES, 0, 0
        )

    def _unavailable(self) -> Any:
        raise GamryComponentsError(f"This fit failed: {self.error}")

    file = property(lambda self: self._file)
    normalized = property(lambda self: bool(self._options.normalize or (self.spectrum and self.spectrum.normalized)))
    trusted = property(lambda self: False)
    verdict = property(lambda self: f"Failed: {self.error}")
    stop_reason = property(lambda self: "failed")
    _misfit = aic = bic = property(lambda self: math.nan)
    impedance = property(lambda self: np.full(len(self.spectrum or ()), complex(math.nan, math.nan)))
    _spread = _points = measured = used = property(_unavailable)
