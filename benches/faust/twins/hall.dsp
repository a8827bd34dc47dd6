import("twin.lib");
ro = library("routes.lib");
length(i) = samples(0.037 * 3.54 ^ ((i + 0.3 * sin(2.4 * i * i)) / 15));
a(seconds) = allpass(samples(seconds), 0.6);
diffused(0) = a(0.0043) : a(0.0071) : a(0.0119) : a(0.0173);
diffused(1) = a(0.0049) : a(0.0067) : a(0.0127) : a(0.0161);
absorbed(i, line) = high * line + (feedback_for(length(i) / sr, 2.5) - high) * onepole_lowpass(3000, line)
with {
    high = feedback_for(length(i) / sr, 1.25);
};
mixed = ro.hadamard(16) : par(i, 16, /(4)) : route(16, 16, par(i, 16, ((5 * i + 3) % 16 + 1, i + 1)));
network(x) = par(i, 16, +((1 - (i & 2)) * (x : diffused(i & 1))) : @(length(i) - 1) : absorbed(i)) ~ mixed;
process(x) = network(x) : par(i, 16, *(1 - 2 * (int(i / 2) % 3 == 1))) :> par(i, 2, mem : *(0.2));
