import("twin.lib");
mode(centre, x) = (\(y).(0.01 * sin(angle) * x + 2 * 0.998 * cos(angle) * y - 0.998 ^ 2 * y')) ~ _
with {
    angle = 2 * pi * centre / sr;
};
process = _ <: par(i, 24, mode(200 * 2 ^ (i / 4))) :> _;
