import("twin.lib");
comb(n) = (+ : @(n - 1)) ~ (*(0.8) : + ~ *(0.2) : *(0.84)) : mem;
length(extra, n) = samples((n + extra) / 44100);
side(extra) = _ <: combs :> allpasses
with {
    c(n) = comb(length(extra, n));
    a(n) = allpass(length(extra, n), 0.5);
    combs = c(1116), c(1188), c(1277), c(1356), c(1422), c(1491), c(1557), c(1617);
    allpasses = a(556) : a(441) : a(341) : a(225);
};
process = /(8) <: side(0), side(23);
