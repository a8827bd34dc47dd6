ba = library("basics.lib");
ringing(length) = + ~ (@(length - 1) : *(0.8));
process = _ <: par(i, 8, ringing(ba.take(i + 1, (1031, 1153, 1277, 1399, 1523, 1657, 1783, 1907)))) :> /(8);
