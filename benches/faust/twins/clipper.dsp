import("twin.lib");
bessel(x) = term(1) with { term(20) = 1; term(k) = 1 + term(k + 1) * (x / 2 / k) ^ 2; };
raw(64) = bessel(6.8);
raw(i) = bessel(6.8 * sqrt(1 - ((i - 64) / 64) ^ 2)) * sin(angle) / angle with { angle = 2 * pi * 0.448 * (i - 64) / 4; };
count(phase) = 32 + (phase == 0);
tap(i) = raw(i) * 2 * 0.448 / bessel(6.8);
step(phase, x) = saturate(4 * sum(j, count(phase), tap(phase + 4 * j) * x@j));
down(z0, z1, z2, z3) = sum(i, 64, tap(i) / 4 * (past(i) + past(128 - i))) + tap(64) / 4 * past(64)
with {
    past(i) = pick((4 - i % 4) % 4)@int((i + 3) / 4);
    pick(0) = z0;
    pick(1) = z1;
    pick(2) = z2;
    pick(3) = z3;
};
process(x) = par(phase, 4, step(phase, x)) : down;
