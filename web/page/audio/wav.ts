/** WAV files of 32-bit floats, for recordings and for samples that only the browser can decode. */

const HEADER_BYTES = 58;
const FLOAT = 3;

/** A WAV file holds 4 GiB at most, but a browser is short of memory long before. */
export const MOST_BYTES = 1 << 30;

/** The samples are interleaved. */
export function wav(samples: Float32Array<ArrayBuffer>[], channels: number, sampleRate: number): Blob {
  const bytes = samples.reduce((sum, part) => sum + part.byteLength, 0);
  const header = new DataView(new ArrayBuffer(HEADER_BYTES));
  let end = 0;
  const chunk = (name: string, ...words: number[]): void => {
    for (const letter of name) header.setUint8(end++, letter.charCodeAt(0));
    for (const word of words) {
      header.setUint32(end, word, true);
      end += 4;
    }
  };
  const frameBytes = 4 * channels;
  chunk("RIFF", HEADER_BYTES - 8 + bytes);
  chunk("WAVEfmt ", 18, FLOAT | (channels << 16), sampleRate, sampleRate * frameBytes, frameBytes | (32 << 16));
  // The format's extension is empty.
  end += 2;
  chunk("fact", 4, bytes / frameBytes);
  chunk("data", bytes);
  return new Blob([header, ...samples], { type: "audio/wav" });
}

/** The module has no decoder for Ogg Vorbis, so such a file becomes a WAV at its own rate. Any other is left alone. */
export async function withoutVorbis(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
  const start = String.fromCharCode(...bytes.subarray(0, 44));
  if (start.length < 44 || !start.startsWith("OggS") || !start.startsWith("\x01vorbis", 28)) return bytes;
  const sampleRate = new DataView(bytes.buffer).getUint32(40, true);
  const audio = await new OfflineAudioContext(1, 1, sampleRate).decodeAudioData(bytes.slice().buffer);
  const channels = audio.numberOfChannels;
  const samples = new Float32Array(audio.length * channels);
  for (let channel = 0; channel < channels; channel++) {
    for (const [frame, sample] of audio.getChannelData(channel).entries()) samples[frame * channels + channel] = sample;
  }
  return new Uint8Array(await wav([samples], channels, sampleRate).arrayBuffer());
}
