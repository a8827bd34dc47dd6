import("twin.lib");
phase_distortion(f, amount) = sin_cycles(0.5 * min(p / knee, (1 - p) / (1 - knee)) - 0.25)
with {
    p = float((turning(f) >> 8) & 16777215) / 16777216.0;
    knee = 0.5 * (1 - max(0, min(0.99, amount)));
};
sallen_key(cutoff, feedback, x) = (step ~ (_, _)) : (!, !, _)
with {
    g = prewarp(cutoff);
    share = g / (1 + g);
    step(s0, s1) = s0 + 2 * first, s1 + 2 * second, s1 + second
    with {
        band = (s0 + share * (x - s0) - s1) * ((1 - share) / (1 - feedback * share * (1 - share)));
        first = share * (x + saturate(feedback * band) - s0);
        second = share * (s0 + first - s1);
    };
};
opening = adsr(0.005, 0.3, 0.2, 0.3);
cutoff = hslider("control", 800, 50, 8000, 0.001) + 3000 * opening;
process = phase_distortion(freq, 0.5 + 0.4 * opening) : sallen_key(cutoff, 1.6) : *(0.05 * velocity * adsr(0.005, 0, 1, 0.3));
