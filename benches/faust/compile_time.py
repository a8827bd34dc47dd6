"""Prints the median milliseconds that Faust's LLVM JIT takes from a .dsp file to code that can run."""

import signal
import statistics
import sys
import time
from pathlib import Path

from cyfaust.cyfaust import llvm_create_dsp_factory_from_string

RUNS = 5
PATIENCE_SECONDS = 15


def milliseconds(path: Path, run: int) -> float:
    # Faust caches by the text, so each run gets its own.
    source = f'declare run "{run}";\n{path.read_text("utf-8")}'
    start = time.perf_counter()
    factory = llvm_create_dsp_factory_from_string(
        path.stem, source, "", -1, "-I", str(path.parent), "-I", "/usr/share/faust"
    )
    instance = factory.create_dsp_instance()
    elapsed = time.perf_counter() - start
    del instance
    return 1000 * elapsed


if __name__ == "__main__":
    signal.alarm(PATIENCE_SECONDS)
    print(statistics.median(milliseconds(Path(sys.argv[1]), run) for run in range(RUNS)))
