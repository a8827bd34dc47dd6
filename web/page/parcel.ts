/**
 * Copies blocks of the builder's memory to the same addresses in the stage's. `src/mirror.rs` says why.
 *
 * A piece is a list of runs. Each has the index of its first word and its length, and then its words. A run of zeros
 * has a negative length and no words.
 */

import { PAGE_BYTES } from "./module";
import type { Footprint } from "./generated";
import type { Parcel } from "./protocol";

/** The audio thread unpacks one piece in each call, which this keeps short. */
const PIECE_WORDS = 1 << 17;
const RUN_WORDS = 1 << 10;

function isZero(words: Int32Array): boolean {
  for (let index = 0; index < words.length; index++) {
    if (words[index] !== 0) return false;
  }
  return true;
}

export function pack(memory: WebAssembly.Memory, { address, blocks }: Footprint): Parcel {
  const heap = new Int32Array(memory.buffer);
  const pieces: Parcel["pieces"] = [];
  const piece = new Int32Array(PIECE_WORDS + RUN_WORDS + 2);
  let length = 0;
  let work = 0;
  for (const [start, size] of blocks) {
    const end = Math.ceil((start + size) / 4);
    for (let first = start / 4; first < end; first += RUN_WORDS) {
      const words = heap.subarray(first, Math.min(end, first + RUN_WORDS));
      const isEmpty = isZero(words);
      piece[length++] = first;
      piece[length++] = isEmpty ? -words.length : words.length;
      if (!isEmpty) {
        piece.set(words, length);
        length += words.length;
      }
      work += 2 + words.length;
      if (work >= PIECE_WORDS) {
        pieces.push(piece.slice(0, length));
        length = 0;
        work = 0;
      }
    }
  }
  pieces.push(piece.slice(0, length));
  return { address, pieces, pages: heap.byteLength / PAGE_BYTES };
}

/** It makes no view of either array, which would be garbage on the audio thread. */
export function unpack(piece: Int32Array, heap: Int32Array): void {
  let index = 0;
  while (index < piece.length) {
    const first = piece[index++];
    const length = piece[index++];
    if (length < 0) heap.fill(0, first, first - length);
    for (let word = 0; word < length; word++) heap[first + word] = piece[index++];
  }
}
