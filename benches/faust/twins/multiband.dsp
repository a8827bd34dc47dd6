import("twin.lib");
// The low and the band outputs of `lowpass`'s filter, at the `q` of a crossover.
flat(cutoff, x) = (step ~ (_, _)) : par(i, 2, _ <: 0.5 * (_ + mem))
with {
    g = prewarp(cutoff);
    scale = 2 / (1 + g * (g + sqrt(2)));
    coupling = g * scale;
    step(low, band) = low + coupling * band + g * coupling * (x - low), (scale - 1) * band + coupling * (x - low);
};
turned(cutoff, x) = x - 2 * sqrt(2) * (flat(cutoff, x) : !, _);
crossover(cutoff, x) = low, turned(cutoff, x) - low with { low = x : seq(i, 2, flat(cutoff) : _, !); };

approach(seconds) = 1 - exp(-1 / (seconds * sr));
compressor(threshold, x) = x * exp(smoothed * (log(10) / -20))
with {
    over = 20 * log10(max(abs(x), 1e-10)) - threshold;
    excess = select2(over > 3, max(over + 3, 0) ^ 2 / 12, over);
    cut = excess * (1 - 1 / 3);
    held = (\(last).(max(cut, last + (cut - last) * approach(0.15)))) ~ _;
    smoothed = held * approach(0.01) : + ~ *(1 - approach(0.01));
};
process = crossover(200) : turned(3000), crossover(3000) : compressor(-30), compressor(-24), compressor(-18) :> _;
