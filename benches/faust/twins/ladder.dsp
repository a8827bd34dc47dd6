import("twin.lib");
g = prewarp(hslider("control", 300, 50, 8000, 0.001) + 3000 * adsr(0.005, 0.3, 0.2, 0.3));
share = g / (1 + g);
step(s0, s1, s2, s3) = next(1, k0, s0), next(2, k1, s1), next(3, k2, s2), next(4, k3, s3), share ^ 4 * input + k3
with {
    k0 = (1 - share) * s0;
    k1 = (1 - share) * s1 + share * k0;
    k2 = (1 - share) * s2 + share * k1;
    k3 = (1 - share) * s3 + share * k2;
    scale = 1 / (1 + 2.8 * share ^ 4);
    returning = share * share * (share * s0 + s1) + (share * s2 + s3);
    input = saturate(scale * saw(freq) - scale * 2.8 * (1 - share) * returning);
    next(n, known, stored) = 2 * share ^ n * input + (2 * known - stored);
};
process = (step ~ (_, _, _, _) : (!, !, !, !, _)) * (0.1 * velocity * adsr(0.005, 0, 1, 0.3));
