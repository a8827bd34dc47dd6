"""Plays the VST3 in Ardour 7, on a virtual screen: ardour.py SYNTONE FOLDER

Ardour's Lua cannot make a MIDI region or load a plug-in's state, so those are written into the session's XML.
"""

import array
import base64
import os
import shutil
import struct
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
import zlib
from pathlib import Path

SYNTONE, FOLDER = sys.argv[1], Path(sys.argv[2])
EXAMPLE = Path(__file__).parents[2] / "examples/attractor.syn"
SECOND = 282_240_000
RATE = 48_000
HEADER = "171B25"
# A sixth of the way round the first knob.
RIM = (62, 493)
NEW_SESSION = """
local session = create_session("%s", "song", 48000)
local midi, audio = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1), ARDOUR.ChanCount(ARDOUR.DataType("audio"), 2)
local track = session:new_midi_track(midi, audio, true, ARDOUR.PluginInfo(), nil, nil, 1, "Synth",
    ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
for place, name in ipairs { "Syntone", "Syntone FX" } do
    local plugin = ARDOUR.LuaAPI.new_plugin(session, name, ARDOUR.PluginType.VST3, "")
    track:add_processor_by_index(plugin, place - 1, nil, true)
end
"""
CONFIGURATION = """<Ardour><Config><Option name="try-autostart-engine" value="1"/>
<Option name="hide-dummy-backend" value="0"/></Config>
<Extra><AudioMIDISetup><EngineStates><State backend="None (Dummy)" driver="Normal Speed" device="Silence"
input-device="" output-device="" sample-rate="48000" buffer-size="1024" n-periods="0"
input-latency="0" output-latency="0"
input-channels="0" output-channels="0" lm-input="" lm-output="" active="1" use-buffered-io="0" midi-option="No MIDI I/O"
lru="1"><MIDIDevices/></State></EngineStates></AudioMIDISetup></Extra></Ardour>"""


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120, **options).stdout


def lua(script):
    path = FOLDER / "script.lua"
    path.write_text(
        f'AudioEngine:set_backend("None (Dummy)", "", "")\n{script}\n'
        'session:save_state("", false, false, false, false, false)\nclose_session()'
    )
    run("ardour7-lua", path)


def state(folder, patch, imports):
    """What an instance holds that has opened a patch, as docs/plugin.md describes it."""

    def counted(data):
        assert len(data) < 1 << 14
        return bytes([len(data) & 127 | 128, len(data) >> 7] if len(data) > 127 else [len(data)]) + data

    def file(name):
        return counted(name.encode()) + counted((folder / name).read_bytes())

    files = bytes([len(imports)]) + b"".join(map(file, imports))
    body = b"SYNSTATE\1\0\0\0\1" + file(patch) + files + b"\1" + counted(bytes(folder)) + bytes(5)
    return body + struct.pack("<I", zlib.crc32(body))


def give_state(processor, data):
    own = processor.find("vst3")
    for port in own.findall("Port"):
        own.remove(port)
    chunk = own.find("chunk")
    head = base64.b64decode(chunk.text)[:40] + struct.pack("<q", 48 + len(data))
    chunk.text = base64.b64encode(head + data + b"List\1\0\0\0Comp" + struct.pack("<qq", 48, len(data))).decode()


def new_song(name, events, seconds):
    """Each event is a wait, in 960ths of a beat, and a message."""
    folder = FOLDER / name
    lua(NEW_SESSION % folder)
    track = b"".join(bytes([wait >> 7 | 128, wait & 127, *message]) for wait, message in events) + b"\0\xff\x2f\0"
    header = b"MThd" + struct.pack(">IHHH", 6, 0, 1, 960) + b"MTrk" + struct.pack(">I", len(track))
    (folder / "interchange" / name / "midifiles/notes.mid").write_bytes(header + track)
    song = ET.parse(folder / "song.ardour")
    song.getroot().set("id-counter", "9000")
    ET.SubElement(song.find("Sources"), "Source", name="notes.mid", type="midi", flags="", id="8000", origin="")
    region = {"name": "notes", "id": "8001", "type": "midi", "source-0": "8000", "master-source-0": "8000"}
    ET.SubElement(song.find("Playlists/Playlist"), "Region", region, start="b0", length=f"b{3840 * seconds}@b0")
    span = {"start": "a0", "end": f"a{seconds * SECOND}", "flags": "IsSessionRange"}
    ET.SubElement(song.find("Locations"), "Location", span, id="8002", name="session")
    return folder, song, song.findall(".//Processor[@type='vst3']")


def export(folder):
    path = FOLDER / "export.wav"
    path.unlink(missing_ok=True)
    run("ardour7-export", "-b", "float", "-o", path, folder, "song")
    data = path.read_bytes()
    return array.array("f", data[data.index(b"data") + 8 :])


def headless():
    synth, effect = FOLDER / "patches/synth", FOLDER / "patches/effect"
    for folder in synth, effect:
        folder.mkdir(parents=True)
    (synth / "tone.syn").write_text("voice v { gate * sine(freq) }")
    (synth / "patch.syn").write_text('import "tone.syn"; param level = 0 in 0..1; process = [level * v, cc(1)];')
    (effect / "patch.syn").write_text("fn process(left, right) { [left, right] / 2 }")
    # The first three fall in one block. Ardour moves the third to its own grid, and ramps from it to the fourth.
    wheel = [(960, [0xB0, 1, 127]), (4, [0xB0, 1, 20]), (4, [0xB0, 1, 90]), (400, [0xB0, 1, 50])]
    folder, song, plugins = new_song("headless", [(0, [0x90, 69, 100]), *wheel, (2200, [0x80, 69, 0])], 2)
    give_state(plugins[0], state(synth, "patch.syn", ["tone.syn"]))
    give_state(plugins[1], state(effect, "patch.syn", []))
    lane = {"automation-id": "parameter-0", "id": "8003", "interpolation-style": "Linear", "time-domain": "AudioTime"}
    automation = ET.SubElement(plugins[0].find("Automation"), "AutomationList", lane, state="Play")
    ET.SubElement(automation, "events").text = f"a0 0\na{2 * SECOND} 1\n"
    song.write(folder / "song.ardour")
    first = export(folder)

    for seconds in 0.5, 1, 1.5:
        left = first[2 * int((seconds - 0.05) * RATE) : 2 * int((seconds + 0.05) * RATE) : 2]
        level = (2 * sum(sample * sample for sample in left) / len(left)) ** 0.5
        cycles = sum(before < 0 <= after for before, after in zip(left, left[1:], strict=False))
        assert abs(level - seconds / 4) < 0.01 and abs(cycles - 44) <= 1, (seconds, level, cycles)
    assert [round(254 * first[2 * frame + 1]) for frame in (24_099, 24_100, 24_199, 24_400)] == [127, 20, 20, 90]

    lua(f'local session = load_session("{folder}", "song")')
    shutil.rmtree(FOLDER / "patches")
    assert export(folder) == first
    print("Headless: the pitch and the automation are right, and the song is the same with its files deleted.")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        if time.monotonic() > deadline:
            picture("failure")
            raise TimeoutError
        time.sleep(0.5)
    return result


def xdotool(*steps):
    run("xdotool", *map(str, steps))
    time.sleep(1)


def windows(name):
    found = subprocess.run(["xdotool", "search", "--onlyvisible", "--name", name], capture_output=True, text=True)
    return found.stdout.split()


def geometry(window):
    lines = run("xwininfo", "-id", window).splitlines()
    values = dict(line.strip().split(":", 1) for line in lines if ":" in line)
    return [int(values[key]) for key in ("Absolute upper-left X", "Absolute upper-left Y", "Width", "Height")]


def picture(name):
    run("import", "-window", "root", FOLDER / f"{name}.png")


def colour(x, y):
    return run("import", "-window", "root", "-crop", f"1x1+{x}+{y}", "-depth", "8", "txt:").split("#")[-1][:6]


def with_windows():
    keys = [45, 52, 57, 48] * 8
    events = [event for key in keys for event in [(20, [0x90, key, 127]), (3820, [0x80, key, 0])]]
    folder, song, plugins = new_song("windows", events, 64)
    patch = FOLDER / "patches"
    patch.mkdir()
    shutil.copy(EXAMPLE, patch / "attractor.syn")
    give_state(plugins[0], state(patch, "attractor.syn", []))
    route = song.find("Routes/Route[@name='Synth']")
    extra = song.find("Extra") if song.find("Extra") is not None else ET.SubElement(song.getroot(), "Extra")
    window = {"name": f"P-{route.get('id')}-{plugins[0].get('id')}", "visible": "1", "custom-ui": "1"}
    ET.SubElement(ET.SubElement(extra, "UI"), "Window", window, **{"x-off": "480", "y-off": "190"})
    song.write(folder / "song.ardour")
    settings = FOLDER / ".config/ardour7"
    (settings / "config").write_text(CONFIGURATION)
    (settings / ".a7").touch()
    (settings / "instant.xml").write_text("<instant><no-memory-warning/></instant>")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    manager = subprocess.Popen(["openbox"], **quiet)
    ardour = subprocess.Popen(["ardour", "-n", folder / "song.ardour"], **quiet)
    try:
        # Return dismisses its notice that the device has changed.
        main = wait_for(lambda: windows("song.* - Ardour") or xdotool("key", "Return"))[0]
        plugin = wait_for(lambda: windows("by Syntone"))[0]
        own = wait_for(lambda: windows("^Syntone$"))[0]
        xdotool("windowsize", main, 1600, 975, "windowmove", main, 0, 0)
        xdotool("windowactivate", "--sync", main, "key", "space", "sleep", 3, "windowraise", plugin)
        picture("playing")
        left, top, width, height = geometry(own)
        assert colour(left + 5, top + 5) == HEADER

        xdotool("mousemove", left + RIM[0], top + RIM[1], "sleep", 0.5, "click", 1)
        xdotool("windowsize", plugin, width + 100, height + 100)
        wait_for(lambda: geometry(own)[2] == width + 100)
        wait_for(lambda: colour(left + width + 95, top + 5) == HEADER)
        picture("resized")
        xdotool("windowactivate", "--sync", plugin, "key", "alt+F4")
        wait_for(lambda: not windows("^Syntone$"))

        before = (folder / "song.ardour").stat().st_mtime
        xdotool("windowactivate", "--sync", main, "key", "space", "sleep", 1, "key", "ctrl+s")
        wait_for(lambda: (folder / "song.ardour").stat().st_mtime > before)
        saved = ET.parse(folder / "song.ardour").find(".//Processor[@type='vst3']/Controllable[@parameter='0']")
        assert 0.1 < float(saved.get("value")) < 0.25, saved.attrib
        assert ardour.poll() is None
        print("With windows: it opens, draws, resizes and closes, and a click on a knob moves Ardour's parameter.")
    finally:
        ardour.kill()
        manager.kill()


FOLDER.mkdir(parents=True)
os.environ["HOME"] = str(FOLDER)
run(SYNTONE, "plugin", "--install")
# Ardour trusts a scan only if it is at least a second newer than the plug-in.
time.sleep(1.1)
libraries = {**os.environ, "LD_LIBRARY_PATH": "/usr/lib/ardour7"}
run("/usr/lib/ardour7/ardour-vst3-scanner", "-f", FOLDER / ".vst3/Syntone.vst3", env=libraries)
headless()
with_windows()
