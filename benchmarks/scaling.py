"""Import time, memory, two cores against one, and growth with the size of the job. Each case has its own process."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil
from common import np, workload

import gamry_components as gc
from gamry_components._support.install import bundled


def spectra(name: str, count: int) -> list[Any]:
    return [gc.Spectrum(workload.FREQUENCY, case.z) for case in workload.cases(name, count)]


def batch(name: str, count: int, jobs: int) -> Callable[[], object]:
    circuit = "Resistor-Voigt" if name == "library" else workload.CIRCUITS[name].text
    model, data = gc.Model(circuit, bundled("samples")), spectra(name.replace("library", "randles"), count)
    gc.fit_many(model, data[:2])  # Imports are not part of the time.
    return lambda: gc.fit_many(model, data, jobs=jobs)


def shared(count: int) -> Callable[[], object]:
    random, model = np.random.default_rng(0), gc.Model("R-(R|Q)")
    curves = (model.impedance(workload.FREQUENCY, [10, random.uniform(100, 1000), 1e-5, 0.85]) for _ in range(count))
    data = [
        gc.Spectrum(workload.FREQUENCY, z * (1 + 0.005 * random.standard_normal((71, 2)) @ [1, 1j])) for z in curves
    ]
    gc.fit_many(model, data[:3], shared=["R1"])
    return lambda: gc.fit_many(model, data, shared=["R1", "a4"], jobs=1)


def long_spectrum(points: int) -> Callable[[], object]:
    frequency, model = np.logspace(5, -2, points), gc.Model(workload.CIRCUITS["battery"].text)
    z = model.impedance(frequency, next(workload.cases("battery", 1)).truth)
    spectrum = gc.Spectrum(frequency, z * (1 + 0.005 * np.random.default_rng(0).standard_normal((points, 2)) @ [1, 1j]))
    gc.fit(model, spectrum[:: points // 50]).to_dict()
    return lambda: gc.fit(model, spectrum).to_dict()


def long_circuit(arcs: int) -> Callable[[], object]:
    return lambda: [
        gc.Model("-".join(["(R|C)"] * arcs)).impedance(workload.FREQUENCY, [1.0] * 2 * arcs) for _ in range(200)
    ]


def run_here(job: Callable[[], object]) -> None:
    """Prints the seconds, and the peak resident megabytes of this process and its children."""
    me, peaks, done = psutil.Process(), [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.25):
            with suppress(psutil.Error):
                peaks.append(sum(child.memory_info().rss for child in me.children(recursive=True)))

    threading.Thread(target=watch).start()
    began = time.perf_counter()
    job()
    seconds = time.perf_counter() - began
    done.set()
    with open("/proc/self/status") as status:
        own = next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    print(json.dumps([seconds, (own + max(peaks)) / 1e6]))


def run_apart(case: Callable[..., Any], *arguments: object) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, __file__, case.__name__, json.dumps(arguments)]))


def start_up(statement: str, cache: str) -> float:
    """With compiled bytecode, as after an install."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
    timed = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
    return float(subprocess.check_output([sys.executable, "-c", timed], env=environment))


def main() -> None:
    statements = ("import numpy", "import gamry_components", "from gamry_components import Model, fit, read, scan")
    with tempfile.TemporaryDirectory() as cache:
        rounds = [[start_up(statement, cache) for statement in statements] for _ in range(15)]
    numpy, *own = map(statistics.median, zip(*rounds, strict=True))
    for statement, seconds in zip(statements[1:], own, strict=True):
        print(f"{statement}: {seconds / numpy:.2f} times import numpy")

    print("\n10,000 spectra, no starts")
    for name in ("randles", "diffusion", "coating", "library"):
        rounds = [
            [run_apart(batch, name, 10_000, jobs) for jobs in (1, 2)] for _ in range(1 if name == "coating" else 5)
        ]
        (one, _), (two, megabytes) = np.median(rounds, axis=0)
        print(f"{name:10} one core {one:6.2f} s, two {two:6.2f} s: {two / one:.2f}; {megabytes:.0f} MB")

    print("\nTen times the job")
    for case, size in ((long_spectrum, 10_000), (long_spectrum, 100_000), (shared, 100), (long_circuit, 20)):
        (small, little), (large, much) = run_apart(case, size), run_apart(case, 10 * size)
        print(f"{case.__name__:14}{size:>8,} to {10 * size:>9,}: {large / small:5.1f} times the time", end="")
        print(f" ({large:.2f} s); {little:.0f} to {much:.0f} MB")


if len(sys.argv) > 1:
    run_here(globals()[sys.argv[1]](*json.loads(sys.argv[2])))
else:
    main()
