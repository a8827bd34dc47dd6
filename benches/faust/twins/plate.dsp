import("twin.lib");
span(n) = samples(n / 29761);
kept(n) = feedback_for(n / 29761, 2);
diffused = allpass(span(142), 0.75) : allpass(span(107), 0.75) : allpass(span(379), 0.625) : allpass(span(277), 0.625);
tap(n, x) = kept(n) * x@span(n);

wobbling_allpass(n, rate, x) = (step ~ _) : (!, _)
with {
    step(last) = stirred, wobbling + 0.7 * stirred
    with {
        wobbling = kept(n) * cubic_delay(1536, (n + 8 * sine(rate, 0)) / 29761 * sr - 1, last);
        stirred = x - 0.7 * wobbling;
    };
};
// The end of one half of the tank, and the inputs of its three lines.
half(n0, n1, n2, n3, rate, x) = tap(n3, last), first, inner, last
with {
    first = wobbling_allpass(n0, rate, x);
    inner = first : tap(n1) : onepole_lowpass(10000) : + ~ (@(span(n2) - 1) : *(0.5 * kept(n2)));
    last = tap(n2, inner) - 0.5 * inner;
};
tank(left_end, right_end, x) = half(672, 4453, 1800, 3720, 1, x + right_end), half(908, 4217, 2656, 3163, 0.7, x + left_end)
    : \(l, l0, l1, l2, r, r0, r1, r2).(l, r, l0, l1, l2, r0, r1, r2);
sides(l0, l1, l2, r0, r1, r2) =
    0.3 * (tap(266, r0) + tap(2974, r0) - tap(1913, r1) + tap(1996, r2) - tap(1990, l0) - tap(187, l1) - tap(1066, l2)),
    0.3 * (tap(353, l0) + tap(3627, l0) - tap(1228, l1) + tap(2673, l2) - tap(2111, r0) - tap(335, r1) - tap(121, r2));
process = diffused : tank ~ (_, _) : (!, !, sides);
