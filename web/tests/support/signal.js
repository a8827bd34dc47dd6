/** Measures what was heard, and makes files to drop. A sound is `{ rate, samples }`. */

import assert from "node:assert/strict";

export function near(found, expected, tolerance) {
  assert.ok(Math.abs(found - expected) <= tolerance, `${found} is not within ${tolerance} of ${expected}`);
}

export function peak({ samples }) {
  return samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
}

/** The frames, with their fractions, at which it rises through a level. */
export function rises({ samples }, level = 0) {
  const found = [];
  for (let index = 1; index < samples.length; index++) {
    const [before, after] = [samples[index - 1], samples[index]];
    if (before < level && after >= level) found.push(index - (after - level) / (after - before));
  }
  return found;
}

export function pitch(sound) {
  const frames = rises(sound);
  return (sound.rate * (frames.length - 1)) / (frames.at(-1) - frames[0]);
}

/** Of one frequency, under a Hann window. */
export function amplitude({ rate, samples }, hertz) {
  let [real, imaginary] = [0, 0];
  for (const [index, sample] of samples.entries()) {
    const weighted = sample * (1 - Math.cos((2 * Math.PI * index) / samples.length));
    real += weighted * Math.cos((2 * Math.PI * hertz * index) / rate);
    imaginary += weighted * Math.sin((2 * Math.PI * hertz * index) / rate);
  }
  return (2 * Math.hypot(real, imaginary)) / samples.length;
}

export function keyPitch(key) {
  return 440 * 2 ** ((key - 69) / 12);
}

/** One second at half of full scale. */
export function sineWav(hertz, rate = 44100) {
  const file = Buffer.alloc(44 + 2 * rate);
  file.write("RIFF    WAVEfmt ");
  file.write("data", 36);
  const words = { 4: 36 + 2 * rate, 16: 16, 20: 0x10001, 24: rate, 28: 2 * rate, 32: 0x100002, 40: 2 * rate };
  for (const [offset, word] of Object.entries(words)) file.writeUInt32LE(word, Number(offset));
  for (let frame = 0; frame < rate; frame++) {
    file.writeInt16LE(Math.round(16384 * Math.sin((2 * Math.PI * hertz * frame) / rate)), 44 + 2 * frame);
  }
  return file;
}

/** It holds one key for a minute. */
export function midiFile(key) {
  const track = [0, 0x90, key, 127, 0xda, 0, 0x80, key, 0, 0, 0xff, 0x2f, 0];
  const header = [...Buffer.from("MThd"), 0, 0, 0, 6, 0, 0, 0, 1, 0, 96];
  return Buffer.from([...header, ...Buffer.from("MTrk"), 0, 0, 0, track.length, ...track]);
}
