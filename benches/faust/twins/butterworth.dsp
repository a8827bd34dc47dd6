import("twin.lib");
process = seq(k, 4, lowpass(1000, 0.5 / sin(pi * (7 - 2 * k) / 16)));
