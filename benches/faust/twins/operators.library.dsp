// With a sine table and the envelopes of Faust's library.
import("stdfaust.lib");
t = library("twin.lib");
sine(f, phase) = rdtable(65536, os.sinwaveform(65536), int((os.lf_sawpos(f) + phase + 1) * 65536) & 65535);
loud = 0.03 * t.velocity * en.adsr(0.005, 0.2, 0.7, 0.3, t.gate);
bright = hslider("control", 0.3, 0, 1, 0.001) * en.adsr(0.002, 0.4, 0.3, 0.3, t.gate);
modulator(ratio) = bright * os.osc(t.freq * ratio);
rough = (\(last).(bright * sine(t.freq * 2, 0.15 * (last + last')))) ~ _;
process = loud * (sine(t.freq, 0.2 * modulator(7)) + sine(t.freq * 1.003, modulator(1)) + sine(t.freq * 0.997, 0.7 * rough));
