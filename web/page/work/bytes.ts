/** Base64 and gzip. */

/** A link could otherwise unpack to more than the browser has. */
const MOST_BYTES = 512 << 20;

export function toBase64(bytes: Uint8Array): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += 8192) {
    text += String.fromCharCode(...bytes.subarray(start, start + 8192));
  }
  return btoa(text);
}

export function fromBase64(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

async function collect(stream: ReadableStream): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

export function gzip(data: Uint8Array<ArrayBuffer> | string): Promise<Uint8Array<ArrayBuffer>> {
  return collect(new Blob([data]).stream().pipeThrough(new CompressionStream("gzip")));
}

export function gunzip(bytes: Uint8Array<ArrayBuffer>, most = MOST_BYTES): Promise<Uint8Array<ArrayBuffer>> {
  let length = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      length += chunk.length;
      if (length > most) throw new RangeError("it is too large");
      controller.enqueue(chunk);
    },
  });
  return collect(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")).pipeThrough(limit));
}

const UTF_16_BY_FIRST_BYTE: Record<number, string> = { 0xff: "utf-16le", 0xfe: "utf-16be" };

/** The Rust module reads no other encoding. */
export function toUtf8(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const converted = (encoding: string): Uint8Array<ArrayBuffer> =>
    new TextEncoder().encode(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  try {
    return converted(UTF_16_BY_FIRST_BYTE[bytes[0]] ?? "utf-8");
  } catch {
    return converted("windows-1252");
  }
}
