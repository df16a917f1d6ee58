"""The command `kk`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..._analysis.kramers_kronig import kramers_kronig
from ..console import show, show_json
from ..options import Json
from ..reading import File, Reading, reads_data


@reads_data
def command(
    file: File,
    as_json: Json = False,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Draw the residuals to a .png, .pdf or .svg file.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Test whether a spectrum is sound (Kramers-Kronig). The exit status is 1 where it is not."""
    result = kramers_kronig(reading.one(file))
    if as_json:
        show_json(result.to_dict())
    else:
        show(result)
    if plot:
        from ..._reports.plots import save_plot

        save_plot(result, plot)
    if not result.valid:
        raise typer.Exit(1)
