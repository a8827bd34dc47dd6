import("twin.lib");
section(centre, x) = (\(y).(gain * x + b1 * x' + gain * x'' - (1 - alpha) * gain * y' - b1 * y)) ~ _
with {
    angle = 2 * pi * centre / sr;
    alpha = sin(angle) / 2;
    gain = 1 / (1 + alpha);
    b1 = -2 * cos(angle) * gain;
};
process = seq(i, 8, section(150 * 2 ^ i));
