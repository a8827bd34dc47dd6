"""Prints, as JSON, what tuning-library makes of each scale in music21's archive: 128 frequencies, or null."""

import json
from importlib.util import find_spec
from pathlib import Path

import tuning_library as tl

archive = Path(find_spec("music21").origin).parent / "scale/scala/scl"
tunings = {}
for path in sorted(archive.glob("*.scl")):
    try:
        tuning = tl.Tuning(tl.parse_scl_data(path.read_bytes().decode("latin-1").encode("ascii", "replace").decode()))
        tunings[str(path)] = [min(tuning.frequency_for_midi_note(key), 1e300) for key in range(128)]
    except (tl.TuningError, RuntimeError):
        tunings[str(path)] = None
print(json.dumps(tunings))
