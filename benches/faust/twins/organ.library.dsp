// With the table sine and the envelope of Faust's library.
import("stdfaust.lib");
t = library("twin.lib");
tilt = hslider("control", 1, 0.5, 2, 0.001);
process = sum(i, 16, os.osc(t.freq * (i + 1)) / pow(i + 1, tilt)) * (0.03 * t.velocity * en.asr(0.05, 1, 0.3, t.gate));
