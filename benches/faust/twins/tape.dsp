import("twin.lib");
wobble = 0.3 * (0.0006 * sine(0.7, 0) + 0.0002 * sine(1.9, 0) + 0.00002 * sine(11, 0));
highpass(x) = x - onepole_lowpass(40, x);
loop = saturate : cubic_delay(15888, (0.33 + wobble) * sr - 1) : lowpass(8000 * 2 ^ -0.6, 0.6) : highpass : *(0.6);
process = + ~ loop;
