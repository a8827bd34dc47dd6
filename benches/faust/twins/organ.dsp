import("twin.lib");
tilt = hslider("control", 1, 0.5, 2, 0.001);
process = sum(i, 16, sine(freq * (i + 1), 0) / pow(i + 1, tilt)) * (0.03 * velocity * adsr(0.05, 0, 1, 0.3));
