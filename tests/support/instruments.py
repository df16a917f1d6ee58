"""The known spectrum in each instrument's format, with what the file says about it."""

import io
import json
import struct
from datetime import datetime

import numpy as np

from .dta import dta_text
from .spectra import DEGREES, F, Z, rows, with_comma

TIME = datetime(2024, 3, 8, 14, 30, 5)
ZERO = np.zeros(len(F))
BIAS = ZERO + 0.25
SECONDS = np.arange(len(F)) * 2.0
ZPLOT_COLUMNS = (F, ZERO, BIAS, SECONDS, Z.real, Z.imag, ZERO, ZERO, ZERO)

EC_LAB = (
    "EC-Lab ASCII FILE\nNb header lines : 10\n\nPotentio Electrochemical Impedance Spectroscopy\n\n"
    "Acquisition started on : 03/08/2024 14:30:00,000\nComments : Cell\nElectrode surface area : 200,000 mm²\n\n"
    "mode\tfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\ttime/s\t<Ewe>/V\tRe(Zce)/Ohm\t-Im(Zce)/Ohm\tR/Ohm\t\n"
    "3\t0\t0\t0\t1\t0,2\t0\t0\t0\n"
    + rows(ZERO, F, Z.real, -Z.imag, SECONDS + 5, BIAS, 2 * Z.real, -2 * Z.imag, F, separator="\t", spell=with_comma)
)
ZPLOT = (
    "ZPLOT2 ASCII\n  Date:     03-08-2024\n  Time:     14:30:05\n    Surface Area:   2\n  Data Points:   25\n"
    "  Freq(Hz)\tAmpl\tBias\tTime(Sec)\tZ'(a)\tZ''(b)\tGD\tErr\tRange\nEnd Comments\n"
    + rows(*ZPLOT_COLUMNS, separator="\t")
)
ZVIEW = (
    '"ZView Calculated Data File: Version 1.1"\n"Raw Data"\n"Sweep"\n"Date: 3-8-2024     "Time: 14:30:05\n""\n""\n""\n'
    '"Frequency"\n0,2,0,1,0.1,100000\n25\n'
    "\"  Freq (Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err   Range\"\n" + rows(*ZPLOT_COLUMNS)
)
CH_INSTRUMENTS = (
    "Mar. 8, 2024   14:30:05\nA.C. Impedance\nFile: a.bin\nInstrument Model:  CHI660E\nHeader: Cell\n\n"
    "Init E (V) = 0.25\n\nFreq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n"
    + rows(F, Z.real, Z.imag, abs(Z), DEGREES, separator=", ")
)
VERSASTUDIO = (
    "<Application>\nName=VersaStudio\n</Application>\n<Action0>\nWorking Electrode Area (cm2)=2\nName=Common\n"
    "</Action0>\n<Experiment>\nTimeAcquired=2:30:05 PM\nDateAcquired=Friday, March 8, 2024\n</Experiment>\n"
    "<Action1>\nName=Potentiostatic EIS\n</Action1>\n<Segment1>\nType=2\n"
    "Definition=Segment #, E(V), Frequency(Hz), E Real, E Imag, Z Real, Z Imag, Z2 Real, Z2 Imag, 0\n"
    + rows(ZERO, BIAS, F, F, F, Z.real, Z.imag, F, F)
    + "</Segment1>\n<Graph1>\n1,2,3,4,5,6,7,8,9\n</Graph1>\n"
)
IVIUM = (
    "\0"
    * 16
    + "H\0\0\0\nstarttime=08.03.2024 14:30:05\nMethod=Impedance\nTechnique=Constant E\nTitle=Cell\nE start=0.25\n"
    "Data Options.Area=2\nprimary_data \n3 \n25 \n" + rows(Z.real, Z.imag, F, separator="  ") + "7\nosc_data\n1 2 3\n"
)
ECO_CHEMIE = (
    "VERSION8.0\n 25\n 1\n"
    + rows(F, Z.real, -Z.imag, BIAS, ZERO, SECONDS, ZERO, ZERO, ZERO, separator="\n ")
    + " 1.0\n08.03.2024 14:30:05\n"
)
NOVA = "2024-03-08 14:30:05\nIndex;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°);Potential (DC)\n" + rows(
    SECONDS, F, Z.real, -Z.imag, abs(Z), -DEGREES, BIAS, separator=";"
)


def palmsens(*channels):
    def data_set(z):
        arrays = {"potential": BIAS, "Frequency": F, "ZRe": z.real, "ZIm": -z.imag}
        return {"Values": [{"Description": k, "DataValues": [{"V": x} for x in v]} for k, v in arrays.items()]}

    measurement = {
        "Title": "Cell",
        "TimeStamp": int((TIME - datetime.min).total_seconds()) * 10**7,
        "Method": "#PSTrace\r\nAREA=2.000E+000\r\n",
        "DataSet": data_set(channels[0]),
        "EISDataList": [{"Title": f"CH {at + 1}", "DataSet": data_set(z)} for at, z in enumerate(channels)],
    }
    voltammogram = {"Title": "CV", "DataSet": {"Values": []}, "EISDataList": []}
    session = {"Type": "PalmSens.DataFiles.SessionFile", "Measurements": [voltammogram, measurement]}
    return (json.dumps(session) + "\ufeff").encode("utf-16")


def zahner():
    """The sweep climbs from the ninth frequency to the highest before it runs down."""
    order = np.r_[8:0:-1, 0 : len(F)]
    arrays = np.array([F[order], abs(Z)[order], np.angle(Z)[order], 1e9 + np.arange(len(order))], ">f8")
    notes = ["080324", "Cell", "250mV, Ampl: 5mV", "0A", "RT", "14:30:05 - 14:40:00", "", "", "", "", "2"]
    return (
        b"\0\0\xff\xff\xff\xfe"
        + (len(order) - 1).to_bytes(6, "big")
        + arrays.tobytes()
        + b"\x03\xe8" * len(order)
        + b"".join(struct.pack(">h", len(note)) + note.swapcase().encode() for note in notes)
    )


def xlsx(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


# Each format's content, and its title, area and bias.
FILES = {
    "Gamry": (dta_text(F, Z, area=2, time=TIME, bias=0.25, title="Cell").encode("cp1252"), "Cell", 2, 0.25),
    "EC-Lab": (EC_LAB.encode("cp1252"), "Cell", 2, 0.25),
    "ZPlot": (ZPLOT.encode(), None, 2, 0.25),
    "ZView": (ZVIEW.encode(), None, None, 0.25),
    "CH Instruments": (CH_INSTRUMENTS.encode(), "Cell", None, 0.25),
    "VersaStudio": (VERSASTUDIO.encode(), "Potentiostatic EIS", 2, 0.25),
    "Ivium": (IVIUM.encode(), "Cell", 2, 0.25),
    "Eco Chemie": (ECO_CHEMIE.encode(), None, None, 0.25),
    "NOVA": (NOVA.encode("utf-8-sig"), None, None, 0.25),
    "PalmSens": (palmsens(Z), "Cell", 2, 0.25),
    "Zahner": (zahner(), "Cell", 2, 0.25),
}
