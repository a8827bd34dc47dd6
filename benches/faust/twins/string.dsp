import("twin.lib");
seed = int(hslider("seed_high", 0, 0, 65535, 1)) << 16 | int(hslider("seed_low", 0, 0, 65535, 1));
scramble(shift, factor, bits) = xor(bits, (bits >> shift) & ((1 << (32 - shift)) - 1)) * factor;
noise = float(((+(1) ~ _)' * -1640531527 + seed : scramble(16, -2048144789) : scramble(13, -1028477387)) >> 8) / 8388608.0;
pick = noise * (((+(1) : min(1000)) ~ _) <= 240);

length = sr / freq - 1;
whole = int(length - 0.5);
fraction = (1 - (length - whole)) / (1 + (length - whole));
kept = pow(0.001, 1 / (4 * freq));
bite = 4 * sin(pi * freq / sr) ^ 2;
wished = (1 - hslider("control", 0.5, 0, 1, 0.001)) / 4;
side = wished / (1 + wished * bite / max(1 - kept, 1e-9));
offset = pick * (side * bite * freq / sr) : + ~ *(pow(0.001, 1 / (4 * sr)));
line = @(max(0, min(2400, whole - 1))) : \(late).((\(last).(late' + fraction * late - fraction * last)) ~ _);
loop = line : \(late).((1 - 2 * side) * late' + side * (late + late'')) : *(min(kept / (1 - side * bite), 1));
process = (pick - offset : + ~ loop) * (0.1 * velocity * adsr(0, 0, 1, 0.3));
