import("twin.lib");
swing(i) = 0.7 * (0.002 * sine(0.6, i / 3) + 0.0002 * sine(6, i / 3));
sides(left, middle, right) = (2 * left + middle) / 3, (2 * right + middle) / 3;
process = _ <: par(i, 3, cubic_delay(528, (0.008 + swing(i)) * sr)) : sides;
