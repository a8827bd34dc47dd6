// With a sine table and the envelopes of Faust's library.
import("stdfaust.lib");
t = library("twin.lib");
sine(f, phase) = rdtable(65536, os.sinwaveform(65536), int((os.lf_sawpos(f) + phase + 1) * 65536) & 65535);
bright = hslider("control", 0.3, 0, 1, 0.001) * en.adsr(0.002, 0.4, 0.3, 0.3, t.gate);
upper = sine(t.freq * 3, 0.2 * bright * os.osc(t.freq * 7));
lower = sine(t.freq * 2, bright * upper);
process = sine(t.freq, bright * lower) * (0.05 * t.velocity * en.adsr(0.005, 0.2, 0.7, 0.3, t.gate));
