import "base.inc";
param depth = 1 in 0..10;
fn double(x) { 2 * x }
process = 99;
