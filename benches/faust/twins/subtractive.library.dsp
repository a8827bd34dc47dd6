// With the oscillators, filter and envelopes of Faust's library.
import("stdfaust.lib");
t = library("twin.lib");
cutoff = hslider("control", 500, 50, 8000, 0.001) + 4000 * t.velocity * en.adsr(0.005, 0.3, 0.2, 0.3, t.gate);
saws = os.sawtooth(t.freq * 0.997) + os.sawtooth(t.freq * 1.003);
process = saws : fi.svf.lp(cutoff, 2) : *(0.05 * t.velocity * en.adsr(0.005, 0.2, 0.7, 0.3, t.gate));
