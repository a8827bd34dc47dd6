import("twin.lib");
ba = library("basics.lib");
process = seq(i, 8, allpass(ba.take(i + 1, (43, 71, 113, 181, 293, 467, 757, 1223)), 0.6));
