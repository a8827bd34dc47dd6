import("twin.lib");
ba = library("basics.lib");
weight(k) = ba.take(k + 1, (0.99678, 0.99979, 1.00089, 0.99212, 0.99181, 0.72395, 0.25454, 0.02671)) / (pi * (k + 1));
series(u) = (0, 0) : seq(k, 8, clenshaw(7 - k)) : (*(sin_cycles(u)), !)
with {
    clenshaw(k, newer, older) = weight(k) - older + 2 * sin_cycles(u + 0.25) * newer, newer;
};
clean_saw(f) = wave + max(0, min(1, (share - 0.22) * 40)) * (fundamental - wave)
with {
    p = float((turning(f) >> 8) & 16777215) / 16777216.0;
    edge(distance) = 0.5 - u - series(u) with { u = min(distance * (sr / 16 / f), 0.5); };
    wave = 2 * (p + edge(p) + edge(p + 1) - edge(1 - p) - edge(2 - p)) - 1;
    share = f / sr;
    fundamental = -2 / pi * sin_cycles(p) * (share < 0.5);
};

diode_ladder(cutoff, feedback, x) = (step ~ (_, _, _, _)) : (!, !, !, !, _)
with {
    g = sqrt(2) * prewarp(cutoff);
    h = g / 2;
    scale3 = 1 / (1 + g);
    share3 = h * scale3;
    scale2 = 1 / (1 + g - h * share3);
    share2 = h * scale2;
    scale1 = 1 / (1 + g - h * share2);
    share1 = h * scale1;
    scale0 = 1 / (1 + g - g * share1);
    share0 = g * scale0;
    step(s0, s1, s2, s3) = s0 + 2 * (g * (input + y1) - g * y0), s1 + 2 * (h * (y0 + y2) - g * y1),
        s2 + 2 * (h * (y1 + y3) - g * y2), s3 + 2 * (h * y2 - g * y3), y3
    with {
        k3 = s3 * scale3;
        k2 = (s2 + h * k3) * scale2;
        k1 = (s1 + h * k2) * scale1;
        k0 = (s0 + g * k1) * scale0;
        returning = k3 + share3 * (k2 + share2 * (k1 + share1 * k0));
        input = saturate((x - feedback * returning) / (1 + feedback * share0 * share1 * share2 * share3));
        y0 = share0 * input + k0;
        y1 = share1 * y0 + k1;
        y2 = share2 * y1 + k2;
        y3 = share3 * y2 + k3;
    };
};
cutoff = hslider("control", 300, 50, 8000, 0.001) + 3000 * adsr(0.005, 0.3, 0.2, 0.3);
process = clean_saw(freq) : diode_ladder(cutoff, 17 * 0.7) : *(0.2 * velocity * adsr(0.005, 0, 1, 0.3));
