import("twin.lib");
bright = hslider("control", 0.3, 0, 1, 0.001) * adsr(0.002, 0.4, 0.3, 0.3);
upper = sine(freq * 3, 0.2 * bright * sine(freq * 7, 0));
lower = sine(freq * 2, bright * upper);
process = sine(freq, bright * lower) * (0.05 * velocity * adsr(0.005, 0.2, 0.7, 0.3));
