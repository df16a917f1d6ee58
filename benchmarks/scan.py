"""Times a first scan of 50 native libraries against starting Python and importing numpy three times.

Run: python benchmarks/scan.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.compilers import compile_library, sample  # noqa: E402
from support.tables import foreign_header, source  # noqa: E402

COUNT = 50
ROUNDS = 7
# The time includes importing the package.
SCAN = f"""
import sys, time
start = time.perf_counter()
from gamry_components import scan
assert len(scan(sys.argv[1]).libraries) == {COUNT}
middle = time.perf_counter()
scan(sys.argv[1])
print(middle - start, time.perf_counter() - middle)
"""


def fill(folder: Path, code: str | Path, header: str | None) -> Path:
    """Copies that differ by a tail of zeros, so that none can stand in for another."""
    first = compile_library(code, folder / "library0", header=header)
    for index in range(1, COUNT):
        first.with_stem(f"library{index}").write_bytes(first.read_bytes() + bytes(index))
    return folder


def time_scans(folder: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", SCAN, str(folder)]
        return list(map(float, subprocess.check_output(command, env={**os.environ, "XDG_CACHE_HOME": cache}).split()))


def time_numpy() -> float:
    start = time.perf_counter()
    for _ in range(3):
        subprocess.run([sys.executable, "-c", "import numpy"], check=True)
    return time.perf_counter() - start


def main() -> None:
    print(f"{COUNT} libraries     first scan     rescan   3 x numpy   ratio (target <= 1)")
    with tempfile.TemporaryDirectory() as work:
        # Both sides run from compiled bytecode, as an installed package does.
        os.environ.update(OPENBLAS_NUM_THREADS="1", PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=work)
        folders = {
            "our header": fill(Path(work, "ours"), sample("voigt"), None),
            "unknown header": fill(Path(work, "unknown"), source(), foreign_header()),
        }
        for title, folder in folders.items():
            rounds = [(*time_scans(folder), time_numpy()) for _ in range(ROUNDS)]
            first, again, numpy = (1e3 * median(column) for column in zip(*rounds, strict=True))
            print(f"{title:15} {first:8.0f} ms {again:7.1f} ms {numpy:8.0f} ms {first / numpy:7.2f}")


if __name__ == "__main__":
    main()
