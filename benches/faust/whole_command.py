"""Times two whole commands on each of Faust's examples: `whole_command.py SYNTONE`.

One is `syntone render` of the first millisecond, and the other is `faust` writing C++.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

EXAMPLES = Path("/usr/share/faust/examples")
RUNS = 3
# After a run of so many seconds, the noise is too small a share to need another.
LONG_RUN = 1.0


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str], folder: Path) -> Cost | None:
    """The quickest of some runs, or None if the command fails."""
    costs: list[Cost] = []
    while len(costs) < RUNS and all(cost.seconds < LONG_RUN for cost in costs):
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            return None
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(costs)


def main(syntone: str, output: Path) -> None:
    rows: list[tuple[float, Cost, Cost, Path]] = []
    for path in sorted(EXAMPLES.rglob("*.dsp")):
        ours = measure([syntone, "render", path.name, "--seconds", "0.001", "-o", f"{output}/out.wav"], path.parent)
        theirs = ours and measure(["faust", path.name, "-o", f"{output}/out.cpp"], path.parent)
        if ours and theirs:
            rows.append((theirs.seconds / ours.seconds, ours, theirs, path.relative_to(EXAMPLES)))
    rows.sort()
    print("| Program | Syntone, ms | Faust, ms | Ratio | Syntone, MB |\n|---|---|---|---|---|")
    for ratio, ours, theirs, path in rows:
        times = f"{1000 * ours.seconds:.1f} | {1000 * theirs.seconds:.1f}"
        print(f"| {path} | {times} | {ratio:.1f} | {ours.megabytes:.0f} |")
    mean = geometric_mean(row[0] for row in rows)
    print(f"\nOf {len(rows)} programs, the geometric mean of the ratios is {mean:.1f}.")
    print(f"The median times are {1000 * median(row[1].seconds for row in rows):.0f} ms", end=" ")
    print(f"and {1000 * median(row[2].seconds for row in rows):.0f} ms.")
    print(f"Syntone needs {max(row[1].megabytes for row in rows):.0f} MB at most.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(os.path.abspath(sys.argv[1]), Path(scratch))
