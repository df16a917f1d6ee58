"""PSTrace's .pssession: JSON, with each measurement's arrays named by a description."""

from __future__ import annotations

import json
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from ..._support.errors import DataError
from ..block import Block, NoSpectrumError, described
from ..facts import number, setting
from ..request import Request
from ..tables.rows import column_rows
from ..tables.scan import read_tables
from ..text import Text

_NAMES = {"frequency": "f", "zre": "Z'", "zim": "-Z''", "potential": "Edc", "time": "time"}


def read(text: Text, request: Request) -> list[Block]:
    blocks: list[Block] = []
    try:
        # The keys' letter case changed between versions, and a byte-order mark follows the JSON.
        decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: {key.lower(): value for key, value in pairs})
        measurements = decoder.raw_decode(text.whole().lstrip())[0]["measurements"]
        for measurement in measurements:
            blocks += _spectra(measurement, request)
        titles = ", ".join(str(measurement.get("title")) for measurement in measurements)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise DataError(f"The PalmSens session is damaged ({str(error)[:100]}). Save it again from PSTrace.") from None
    if not blocks:
        raise NoSpectrumError(f"The PalmSens session ({titles[:200]}) has no impedance spectrum. Choose another file.")
    return blocks


def _spectra(measurement: Any, request: Request) -> list[Block]:
    blocks: list[Block] = []
    # A multiplexed measurement lists a data set for each channel; its own data set is only one of them.
    parts = [part for part in measurement.get("eisdatalist") or () if part.get("dataset")]
    for part in parts if len(parts) > 1 or not measurement.get("dataset") else [measurement]:
        columns = {
            name: [item["v"] for item in array["datavalues"]]
            for array in (part.get("dataset") or {}).get("values", ())
            if (name := _NAMES.get(str(array.get("description")).lower())) and array["datavalues"]
        }
        if {"f", "Z'", "-Z''"} <= columns.keys():
            columns = {name: values for name, values in columns.items() if len(values) == len(columns["f"])}
            title = f"{measurement.get('title') or ''}" + (f", {part.get('title')}" if len(parts) > 1 else "")
            blocks += described(read_tables(column_rows(columns), request), title=title)
    time = None
    with suppress(KeyError, OverflowError):
        # .NET counts ticks of 100 ns from the year 1.
        time = datetime.min + timedelta(microseconds=measurement["timestamp"] // 10)
    return described(blocks, area=number(setting(str(measurement.get("method")), "AREA")), time=time)
