// With the filter of Faust's library, which is made of biquads.
import("stdfaust.lib");
process = fi.lowpass(8, 1000);
