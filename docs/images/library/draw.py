"""Draws each line of pictures.txt: draw.py SYNTONE"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import wavfile
from scipy.signal.windows import blackmanharris

FOLDER = Path(__file__).parent
RATE = 48_000
# Small enough that filters which saturate stay linear.
IMPULSE = 0.001


def render(expression: str, seconds: float) -> Any:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        patch, sound = Path(folder, "patch.syn"), Path(folder, "sound.wav")
        patch.write_text(f"process = {expression};")
        command = [sys.argv[1], "render", str(patch), "-o", str(sound), "--seconds", str(seconds)]
        subprocess.run(command, check=True, capture_output=True)
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        return wavfile.read(sound)[1].astype(float)


def decibels(gains: Any) -> Any:
    return 20 * np.log10(np.abs(gains) + 1e-9)


def response(axes: Any, call: str) -> None:
    gains = np.fft.rfft(render(call.replace("X", f"{IMPULSE} * (time == 0)"), 1)) / IMPULSE
    hertz = np.unique(np.geomspace(20, 20_000, 400).astype(int))
    axes[0].semilogx(hertz, decibels(gains[hertz]), label=call.replace("X", "x"))
    axes[0].set(xlim=(20, 20_000), ylim=(-48, 24), xlabel="Hz", ylabel="dB")
    axes[0].set_xticks([100, 1000, 10_000], ["100", "1k", "10k"])


def wave(axes: Any, call: str) -> None:
    samples = render(call, 1.5)[RATE // 2 :]
    shown = RATE // (500 if "2093" in call else 125)
    axes[0].plot(1000 * np.arange(shown) / RATE, samples[:shown], label=call)
    axes[0].set(xlabel="ms")
    window = blackmanharris(RATE)
    peaks = np.abs(np.fft.rfft(samples * window)[:20_000]).reshape(400, 50).max(axis=1)
    axes[1].plot(np.arange(400) / 20, np.maximum(decibels(2 * peaks / window.sum()), -101), linewidth=0.8)
    axes[1].set(xlim=(0, 20), ylim=(-100, 6), xlabel="kHz", ylabel="dB")


def orbit(axes: Any, call: str) -> None:
    states = render(call, 1.15)[RATE::3]
    free = next(own for own in axes if not own.lines)
    free.plot(states[:, 0], states[:, -1 if call.startswith("lorenz") else 1], linewidth=0.5, label=call)


def curve(axes: Any, call: str) -> None:
    # It is fast enough to pass a filter that blocks offsets, and slow enough for all others.
    pair = render(f"[sine(200hz), {call.replace('X', 'sine(200hz)')}]", 0.505)[RATE // 2 - 1 :]
    is_late = call.startswith(("tape", "triode", "diode"))
    axes[0].plot(pair[:-1, 0], pair[1:, 1] if is_late else pair[:-1, 1], label=call.replace("X", "x"))
    axes[0].set(xlabel="x")


def time(axes: Any, call: str) -> None:
    axes[0].plot(np.arange(500) / 500, render(call, 1)[:: RATE // 500], label=call)
    axes[0].set(xlabel="s")


KINDS: dict[str, Callable[[Any, str], None]] = {own.__name__: own for own in (response, wave, orbit, curve, time)}

plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 8, "axes.grid": True, "grid.alpha": 0.3})
for line in (FOLDER / "pictures.txt").read_text().splitlines()[1:]:
    name, kind, calls = line.split(" ", 2)
    call, *values = calls.split(" | ")
    panels = {"wave": 2, "orbit": len(values)}.get(kind, 1)
    width = 2.4 * panels if kind == "orbit" else 7
    figure, rows = plt.subplots(1, panels, figsize=(width, 2.3), layout="constrained", squeeze=False)
    for value in values or [""]:
        KINDS[kind](rows[0], call.replace("V", value))
    if kind == "orbit":
        for axes in rows[0]:
            axes.set_title(axes.lines[0].get_label(), fontsize=8)
    else:
        figure.legend(loc="outside upper center", ncols=1 if len(call) > 55 else 2, frameon=False)
    figure.savefig(FOLDER / f"{name}.svg", metadata={"Date": None, "Creator": None})
    plt.close(figure)
