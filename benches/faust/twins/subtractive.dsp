import("twin.lib");
cutoff = hslider("control", 500, 50, 8000, 0.001);
saws = saw(freq * 0.997) + saw(freq * 1.003);
process = lowpass(cutoff + 4000 * velocity * adsr(0.005, 0.3, 0.2, 0.3), 2, saws) * (0.05 * velocity * adsr(0.005, 0.2, 0.7, 0.3));
