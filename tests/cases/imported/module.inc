import "base.inc" as inner;
param gain = 2 in 0..4 with glide = 0;
scale = scala("five.scl");
fn scaled(x) { param extra = 0 in 0..9 with glide = 0; gain * x + extra }
fn frequency(file) { scala(file)[61] }
voice notes { gain * gate }
process = 7;
