"""A sequencer on JACK. `sequencer.py clock|transport TEMPO` stands for a second, and then starts from beat 2."""

import sys
import time

import jack

KIND, TEMPO = sys.argv[1], float(sys.argv[2])
TICKS_PER_BEAT = 1920

client = jack.Client("sequencer", no_start_server=True)
port = client.midi_outports.register("out")
beat_frames = client.samplerate * 60 / TEMPO
frame = 0


def send_clock(frames):
    global frame
    port.clear_buffer()
    for offset in range(frames):
        tick, rest = divmod(frame + offset, beat_frames / 24)
        if rest < 1:
            for message in {24: [[0xFC]], 48: [[0xF2, 8, 0], [0xFB]]}.get(int(tick), []):
                port.write_midi_event(offset, message)
            port.write_midi_event(offset, [0xF8])
    frame += frames if port.number_of_connections else 0


def give_time(state, frames, position, is_new):
    # In 6/8, JACK's beat is an eighth note.
    eighths, tick = divmod(int(2 * position.frame / beat_frames * TICKS_PER_BEAT), TICKS_PER_BEAT)
    position.bar, position.beat, position.tick = 1 + eighths // 6, 1 + eighths % 6, tick
    position.beats_per_bar, position.beat_type = 6, 8
    position.ticks_per_beat, position.beats_per_minute = TICKS_PER_BEAT, 2 * TEMPO
    position.valid = jack.POSITION_BBT


if KIND == "clock":
    client.set_process_callback(send_clock)
    client.activate()
else:
    client.set_timebase_callback(give_time)
    client.activate()
    client.transport_frame = round(2 * beat_frames)
    time.sleep(1)
    client.transport_start()
time.sleep(600)
