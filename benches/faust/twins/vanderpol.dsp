import("twin.lib");
mu = hslider("control", 2, 0, 4, 0.001) * velocity + 0.03;
h = freq * (2 * pi + mu) / sr / 2;
slope(x, y) = mu * (1 - x * x) * y - x;
step(x, y) = x + h / 6 * (y + 2 * (y2 + y3) + y4), y + h / 6 * (k1 + 2 * (k2 + k3) + k4)
with {
    k1 = slope(x, y);
    y2 = y + h / 2 * k1;
    k2 = slope(x + h / 2 * y, y2);
    y3 = y + h / 2 * k2;
    k3 = slope(x + h / 2 * y2, y3);
    y4 = y + h * k3;
    k4 = slope(x + h * y3, y4);
};
start = 0.1 * (1 - 1');
x = ((+(start), _ : step : step) ~ (_, _)) : (mem + start, !);
process = x * (0.03 * velocity * adsr(0.005, 0, 1, 0.3));
