"""Results as plain data: dictionaries, CSV and DataFrames."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .._fitting.verdict import ABOUT_THE_WHOLE_FIT
from .._support.errors import GamryComponentsError
from .._support.text import spreadsheet_text

if TYPE_CHECKING:
    from .._fitting.result import FitResult

RESULT_VERSION = 1


def _source(result: FitResult) -> dict[str, Any]:
    about = {key: getattr(result.spectrum, key, None) for key in ("index", "time", "bias", "area")}
    return {"file": str(result.file) if result.file else None, **about}


def result_dict(result: FitResult) -> dict[str, Any]:
    source = _source(result)
    return {
        "version": RESULT_VERSION,
        **source,
        "time": source["time"] and source["time"].isoformat(),
        "circuit": result.model.circuit,
        "verdict": result.verdict,
        "trusted": result.trusted,
        "error": result.error,
        "values": dict(result.values),
        "errors": dict(result.errors),
        "analyst_errors": dict(result.analyst_errors),
        "units": dict(result.units),
        "locked": list(result.locked),
        "shared": list(result._shared),
        "normalized": result.normalized,
        "goodness_of_fit": result.goodness_of_fit,
        "aic": result.aic,
        "bic": result.bic,
        "converged": result.converged,
        "stop_reason": result.stop_reason,
        "warnings": [{"code": w.code, "parameters": list(w.parameters), "message": w.message} for w in result.warnings],
        "arcs": [asdict(arc) | {"parameters": list(arc.parameters)} for arc in result.arcs],
    }


def _row(result: FitResult) -> dict[str, Any]:
    row = _source(result) | {"circuit": result.model.circuit}
    warnings = (
        w.code if w.code in ABOUT_THE_WHOLE_FIT else f"{w.code} ({' '.join(w.parameters)})" for w in result.warnings
    )
    closing = {
        "goodness_of_fit": result.goodness_of_fit,
        "converged": result.converged,
        "trusted": result.trusted,
        "warnings": "; ".join(warnings),
        "error": result.error,
    }
    for name, value in result.values.items():
        column = name
        # A parameter may have been renamed to "time" or "error".
        while {column, f"{column}_error", f"{column}_unit"} & (row.keys() | closing.keys()):
            column += "_"
        row |= {column: value, f"{column}_error": result.errors[name], f"{column}_unit": result.units[name]}
    return row | closing


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def results_csv(results: Sequence[FitResult]) -> str:
    """One row per result. The mark at its start makes spreadsheets read it as UTF-8."""
    rows = [_row(result) for result in results]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(spreadsheet_text, columns))
    writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in rows)
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def results_dataframe(results: Sequence[FitResult]) -> Any:
    try:
        import pandas
    except ImportError:
        raise GamryComponentsError("A DataFrame needs pandas. Install it with 'pip install pandas'.") from None
    return pandas.DataFrame([_row(result) for result in results])
