import("twin.lib");
g = prewarp(hslider("control", 300, 50, 8000, 0.001) + 3000 * adsr(0.005, 0.3, 0.2, 0.3));
share = g / (1 + g);
step(s0, s1, s2, s3) = 2 * y0 - s0, 2 * y1 - s1, 2 * y2 - s2, 2 * y3 - s3, y3
with {
    known = (1 - share) * (share * share * (share * s0 + s1) + (share * s2 + s3));
    y0 = share * saturate((saw(freq) - 2.8 * known) / (1 + 2.8 * (share * share) * (share * share))) + (1 - share) * s0;
    y1 = share * y0 + (1 - share) * s1;
    y2 = share * y1 + (1 - share) * s2;
    y3 = share * y2 + (1 - share) * s3;
};
process = (step ~ (_, _, _, _) : (!, !, !, !, _)) * (0.1 * velocity * adsr(0.005, 0, 1, 0.3));
