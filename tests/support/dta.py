"""Writes Gamry .DTA files as the instrument's software lays them out."""

from datetime import datetime
from pathlib import Path

import numpy as np


def dta_text(
    frequency,
    impedance,
    *,
    area=1.0,
    time=datetime(2024, 3, 18, 9, 30),
    bias=0.0,
    title="Potentiostatic EIS",
    tag="EISPOT",
    corrected=None,
    aborted=False,
):
    """Values keep the instrument's seven digits. `corrected` adds the drift-corrected columns."""
    names = ["Pt", "Time", "Freq", "Zreal", "Zimag", "Zsig", "Zmod", "Zphz", "Idc", "Vdc", "IERange"]
    units = ["#", "s", "Hz", "ohm", "ohm", "V", "ohm", "°", "A", "V", "#"]
    rows = [
        [point, 2 * point + 1, f, z.real, z.imag, 1, abs(z), np.angle(z, deg=True), 1.2e-9, bias, 7]
        for point, (f, z) in enumerate(zip(frequency, np.asarray(impedance, complex), strict=True))
    ]
    if corrected is not None:
        names[8:8] = ["ZrealDrCor", "ZimagDrCor", "ZmodDrCor", "ZphzDrCor"]
        units[8:8] = ["ohm", "ohm", "ohm", "°"]
        for row, z in zip(rows, corrected, strict=True):
            row[8:8] = [z.real, z.imag, abs(z), np.angle(z, deg=True)]
    lines = [
        "EXPLAIN",
        f"TAG\t{tag}",
        f"TITLE\tLABEL\t{title}\tTest &Identifier",
        f"DATE\tLABEL\t{time.month}/{time.day}/{time.year}\tDate",
        f"TIME\tLABEL\t{time.hour}:{time:%M:%S}\tTime",
        "NOTES\tNOTES\t1\t&Notes...",
        "\tSimulated data",
        "PSTAT\tPSTAT\tREF600-00000\tPotentiostat",
        f"VDC\tPOTEN\t{bias:.5E}\tF\tDC &Voltage (V)",
        f"FREQINIT\tQUANT\t{frequency[0]:.5E}\tInitial Fre&q. (Hz)",
        f"FREQFINAL\tQUANT\t{frequency[-1]:.5E}\tFinal Fre&q. (Hz)",
        "VAC\tQUANT\t1.00000E+001\tAC &Voltage (mV rms)",
        *([] if area is None else [f"AREA\tQUANT\t{area:.5E}\t&Area (cm^2)"]),
        "OCVCURVE\tTABLE\t2",
        "\tPt\tT\tVf\tVm\tAch\tOver",
        "\t#\ts\tV vs. Ref.\tV\tV\tbits",
        "\t0\t0.25\t1.20000E-002\t1.20000E-002\t4.00000E-004\t...........",
        "\t1\t0.5\t1.21000E-002\t1.21000E-002\t4.00000E-004\t...........",
        "EOC\tQUANT\t0.0121\tOpen Circuit (V)",
        "ZCURVE\tTABLE",
        *("\t" + "\t".join(row) for row in (names, units)),
        *("".join(f"\t{value:.7G}" for value in row) for row in rows),
        *(["EXPERIMENTABORTED\tTOGGLE\tT\tExperiment Aborted"] if aborted else []),
    ]
    return "\r\n".join(lines) + "\r\n"


def write_dta(path, frequency, impedance, **details):
    """Writes `dta_text` to `path` in Windows-1252, and returns the path."""
    Path(path).write_bytes(dta_text(frequency, impedance, **details).encode("cp1252"))
    return Path(path)
