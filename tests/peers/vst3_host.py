"""Plays a VST3 in pedalboard, in blocks of changing size: vst3_host.py BUNDLE NAME [STATE]

It reads messages.json and input.wav, moves two controls, and writes heard.wav.
"""

import json
import random
import struct
import sys
from pathlib import Path

import numpy as np
import pedalboard
from pedalboard.io import AudioFile

LONGEST_BLOCK = 700
AUTOMATION = [(0, "level", 0.75), (100, "cutoff", 1.0), (220, "level", 0.25)]
JUCE_DIGITS = ".ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+"


def as_juce_state(state):
    number = int.from_bytes(state, "little")
    digits = "".join(JUCE_DIGITS[number >> bit & 63] for bit in range(0, 8 * len(state), 6))
    xml = f"<VST3PluginState><IComponent>{len(state)}.{digits}</IComponent></VST3PluginState>".encode()
    return b"VC2!" + struct.pack("<I", len(xml)) + xml + b"\0"


plugin = pedalboard.load_plugin(sys.argv[1], plugin_name=sys.argv[2])
if len(sys.argv) > 3:
    plugin.raw_state = as_juce_state(Path(sys.argv[3]).read_bytes())
with AudioFile("input.wav") as file:
    rate, source = int(file.samplerate), file.read(file.frames)
messages = [(time * rate // 1000, data) for time, data in json.loads(Path("messages.json").read_text())]
moves = [(time * rate // 1000, name, value) for time, name, value in AUTOMATION]
# pedalboard moves parameters only between blocks, and in VST3 all MIDI but the notes is parameters.
cuts = [frame for frame, _, _ in moves] + [frame for frame, data in messages if data[0] >= 0xB0]
length = source.shape[1]

random.seed(1)
blocks, start = [], 0
while start < length:
    # pedalboard starts afresh if a block is longer than the first.
    frames = random.randint(3, LONGEST_BLOCK) if blocks else LONGEST_BLOCK
    end = min([start + frames, length] + [frame for frame in cuts if frame > start])
    for frame, name, value in moves:
        if frame == start:
            next(own for own in plugin._parameters if own.name == name).raw_value = value
    if plugin.is_instrument:
        due = [(bytes(data), (frame - start + 0.25) / rate) for frame, data in messages if start <= frame < end]
        block = plugin(due, (end - start + 0.25) / rate, rate, buffer_size=LONGEST_BLOCK, reset=False)
    else:
        block = plugin(source[:, start:end], rate, buffer_size=LONGEST_BLOCK, reset=False)
    blocks.append(block)
    start = end

with AudioFile("heard.wav", "w", rate, 2, bit_depth=32) as file:
    file.write(np.concatenate(blocks, axis=1))
