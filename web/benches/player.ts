/** What both sides of the race have in common. */

export const RATE = 48000;
export const BLOCK = 128;
export const VELOCITY = 100;
export const KEYS = Array.from({ length: 16 }, (_, note) => 40 + 3 * note);

export interface Player {
  release(): void;
  block(): void;
  lastBlock(): Iterable<number>;
}

export interface Build {
  /** The milliseconds from text to runnable code, each time that it was compiled. */
  compiles: number[];
  /** With all the keys just pressed. */
  start(): Promise<Player>;
}

export async function bytes(path: string): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await (await fetch(path)).arrayBuffer());
}

export async function text(path: string): Promise<string> {
  return (await fetch(path)).text();
}
