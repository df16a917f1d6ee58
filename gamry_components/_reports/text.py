"""Results as text for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from .._fitting.verdict import ABOUT_THE_WHOLE_FIT
from .._spectra.spectrum import label
from .._support.si import format_measurement, format_quantity
from .._support.text import printable, table

if TYPE_CHECKING:
    from .._fitting.result import FitResult
    from .._fitting.verdict import FitWarning

_WIDTH = 100
_METHODS = {"lm": "Levenberg-Marquardt", "simplex": "Simplex"}


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(printable(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def warning_text(warning: FitWarning) -> str:
    return _wrapped(str(warning), "  ")


def source_name(result: FitResult, position: int) -> str:
    """What a row of a batch is called."""
    if result.spectrum is not None and result.file:
        return label(result.spectrum)
    return result.file.name if result.file else f"spectrum {position}"


def _data_line(result: FitResult) -> str:
    spectrum, frequency = result.spectrum, result._points.frequency
    count = f"{len(frequency):,}" + (f" of {len(spectrum):,}" if len(frequency) < len(spectrum) else "")
    band = " to ".join(format_quantity(end, "Hz", 3) for end in (frequency.max(), frequency.min()))
    parts = [label(spectrum)] if spectrum.file else []
    parts.append(f"{count} points, {band}")
    if result.normalized:
        parts.append(
            "already normalised by area" if spectrum.normalized else f"normalised by an area of {spectrum.area:g} cm^2"
        )
    return ", ".join(parts)


def _solver_line(result: FitResult) -> str:
    options, solution = result._options, result._solution
    parts = [
        _METHODS[options.method],
        "given sigma" if options.sigma is not None else f"{options.weight or 'modulus'} weighting",
    ]
    parts += [f"{options.loss} loss"] * (options.loss != "linear")
    parts += [f"best of {solution.starts:,} starts"] * bool(solution.starts)
    return f"{', '.join(parts)}; {result.stop_reason}"


def _parameter_rows(result: FitResult) -> list[list[str]]:
    rows = [["Parameter", "Value", "", "Error", "Unit", "Analyst's ±", ""]]
    for name, value in result.values.items():
        error, analyst, unit = result.errors[name], result.analyst_errors[name], result.units[name]
        number, spread, scaled_unit = format_measurement(value, error, unit)
        notes = [warning.code for warning in result.warnings if name in warning.parameters]
        notes = [code for code in notes if code not in ABOUT_THE_WHOLE_FIT]
        notes += ["locked"] * (error is None) + ["shared"] * (name in result._shared)
        theirs = "" if analyst is None else format_quantity(analyst, unit, 2) if math.isfinite(analyst) else "inf"
        rows.append([name, number, "±" * bool(spread), spread, scaled_unit, theirs, ", ".join(notes)])
    return rows


def _arc_rows(result: FitResult) -> list[list[str]]:
    ohm, farad = ("ohm*cm^2", "F/cm^2") if result.normalized else ("ohm", "F")
    rows = [["Arc", "Resistance", "Time constant", "Effective capacitance"]]
    for arc in result.arcs:
        numbers = zip((arc.resistance, arc.tau, arc.capacitance), (ohm, "s", farad), strict=True)
        vague = any(w.code == "undetermined" and set(w.parameters) & set(arc.parameters) for w in result.warnings)
        rows.append(
            [
                " ".join(arc.parameters),
                *(format_quantity(value, unit, 3) for value, unit in numbers),
                "undetermined" * vague,
            ]
        )
    rows[0].append("")
    return rows


def result_text(result: FitResult, *, with_warnings: bool = True) -> str:
    if result.error is not None:
        return _wrapped(result.verdict)
    facts = [
        ["Circuit", result.model.circuit],
        ["Data", _data_line(result)],
        ["Solver", _solver_line(result)],
        ["Goodness of Fit", f"{result.goodness_of_fit:.3e}"],
    ]
    blocks = [_wrapped(result.verdict), table(facts), table(_parameter_rows(result), "<><<<><")]
    if result.arcs:
        blocks.append(table(_arc_rows(result), "<>>>"))
    if with_warnings and result.warnings:
        blocks.append("\n".join(warning_text(warning) for warning in result.warnings))
    return "\n\n".join(blocks)


def _codes(result: FitResult) -> str:
    return ", ".join(dict.fromkeys(warning.code for warning in result.warnings))


def _cell(result: FitResult, name: str) -> str:
    number, spread, unit = format_measurement(result.values[name], result.errors[name], result.units[name])
    return " ".join(filter(None, (number, spread and f"± {spread}", unit)))


def batch_text(results: Sequence[FitResult]) -> str:
    """One row per spectrum."""
    if not results:
        return "No spectra."
    names = results[0].model.names
    rows = [["Spectrum", *names, "Goodness of Fit", "Warnings"]]
    for position, result in enumerate(results):
        if result.error is None:
            cells = [*(_cell(result, name) for name in names), f"{result.goodness_of_fit:.3e}", _codes(result)]
        else:
            cells = [*[""] * (len(names) + 1), "failed: " + result.error.partition("\n")[0]]
        rows.append([source_name(result, position), *cells])
    failed, trusted = sum(result.error is not None for result in results), sum(result.trusted for result in results)
    summary = (
        f"{results[0].model.circuit}: {trusted} good, {len(results) - trusted - failed} with warnings, {failed} failed."
    )
    return f"{printable(summary)}\n\n{table(rows, '<' + '>' * (len(names) + 1))}"


def ranking_text(results: Mapping[int, FitResult]) -> str:
    """Candidate circuits by their rank."""
    rows = [["", "Circuit", "Parameters", "Goodness of Fit", "ΔBIC", "Warnings"]]
    for rank, result in results.items():
        numbers = [
            str(len(result.values) - len(result.locked)),
            f"{result.goodness_of_fit:.3e}",
            f"{result._behind:.1f}",
        ]
        rows.append([f"{'=' * result.tied}{rank}", result.model.circuit, *numbers, _codes(result)])
    note = "\n\nThe data cannot tell the circuits marked = apart: choose by what you know of the cell."
    return table(rows, "><>>>") + note * any(result.tied for result in results.values())
