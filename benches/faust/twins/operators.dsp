import("twin.lib");
loud = 0.03 * velocity * adsr(0.005, 0.2, 0.7, 0.3);
bright = hslider("control", 0.3, 0, 1, 0.001) * adsr(0.002, 0.4, 0.3, 0.3);
modulator(ratio, shift) = bright * sine(freq * ratio, shift);
rough = (\(last).(modulator(2, 0.15 * (last + last')))) ~ _;
process = loud * (sine(freq, 0.2 * modulator(7, 0)) + sine(freq * 1.003, modulator(1, 0)) + sine(freq * 0.997, 0.7 * rough));
