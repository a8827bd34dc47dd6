/** The piano on the screen, and the computer's keys. */

import type { Patch } from "../generated";
import { element, find, setText } from "./dom";

/** By their places on the keyboard, whatever its layout. */
const CODES = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon");
const OPENS_MENU = [" ", "Enter", "F4", "Alt"];
const BLACK = [1, 3, 6, 8, 10];
const MIDDLE_C = 60;
const HIGHEST_C = 108;
const WHITE_KEY_PIXELS = 36;
const NOTE_ON = 0x90;
const NOTE_OFF = 0x80;

interface Note {
  key: number;
  channel: number;
}

function isBlack(key: number): boolean {
  return BLACK.includes(key % 12);
}

function isTyping(target: EventTarget | null): boolean {
  return target instanceof HTMLElement && (target.isContentEditable || target instanceof HTMLInputElement);
}

export class Piano {
  private root = find("piano");
  /** The key under A. */
  private base = MIDDLE_C;
  private velocity = 100;
  private channel = 0;
  private heard: number[] = [];
  private letters = CODES.map((code) => (code === "Semicolon" ? ";" : code.slice(-1)));
  private keys = new Map<number, HTMLElement>();
  /** What each finger or computer key holds. */
  private held = new Map<number | string, Note>();
  private sounding: number[] = [];

  constructor(private send: (bytes: number[]) => void) {
    this.root.onpointerdown = (event) => {
      this.root.setPointerCapture(event.pointerId);
      // The computer's keys then play too.
      this.root.focus({ preventScroll: true });
      this.touch(event);
    };
    this.root.onpointermove = (event) => {
      if (this.root.hasPointerCapture(event.pointerId)) this.touch(event);
    };
    this.root.onlostpointercapture = (event) => this.release(event.pointerId);
    this.root.oncontextmenu = (event) => event.preventDefault();
    addEventListener("keydown", (event) => this.type(event));
    addEventListener("keyup", (event) => this.release(event.code));
    addEventListener("blur", () => this.releaseAll());
    // The browser's own menus take the keyboard, so the page would never hear a key come up.
    addEventListener("contextmenu", (event) => event.defaultPrevented || this.releaseAll());
    addEventListener("pointerdown", (event) => event.target instanceof HTMLSelectElement && this.releaseAll());
    find("octave-down").onclick = () => this.shift(-12);
    find("octave-up").onclick = () => this.shift(12);
    new ResizeObserver(() => this.draw()).observe(this.root);
    void this.learnLayout();
  }

  private async learnLayout(): Promise<void> {
    const { keyboard } = navigator as { keyboard?: { getLayoutMap(): Promise<Map<string, string>> } };
    const layout = await keyboard?.getLayoutMap().catch(() => undefined);
    this.letters = CODES.map((code, index) => layout?.get(code)?.toUpperCase() ?? this.letters[index]);
    this.draw();
  }

  /** A patch that hears only some keys, as drums do, gets those under the hand. */
  suit(patch?: Patch): void {
    const { keys = [], channel = null } = patch ?? {};
    this.channel = channel ?? 0;
    if (keys.join() === this.heard.join()) return;
    this.heard = keys;
    const inReach = (base: number): number => keys.filter((key) => key >= base && key < base + 12).length;
    let best = MIDDLE_C;
    for (let base = 0; base <= HIGHEST_C; base += 12) {
      if (inReach(base) > inReach(best)) best = base;
    }
    this.shift(best - this.base);
  }

  /** Shows the keys that MIDI, a tune or a loop holds. */
  light(sounding: number[]): void {
    this.sounding = sounding;
    const down = new Set([...sounding, ...[...this.held.values()].map(({ key }) => key)]);
    for (const [key, shown] of this.keys) shown.classList.toggle("down", down.has(key));
  }

  private shift(semitones: number): void {
    this.base = Math.min(HIGHEST_C, Math.max(0, this.base + semitones));
    this.draw();
  }

  private type(event: KeyboardEvent): void {
    // A key that is held while the editor takes the focus must not repeat into it.
    if (this.held.has(event.code)) event.preventDefault();
    if (event.target instanceof HTMLSelectElement && OPENS_MENU.includes(event.key)) this.releaseAll();
    if (isTyping(event.target) || event.ctrlKey || event.metaKey || event.altKey) return;
    const offset = CODES.indexOf(event.code);
    if (offset < 0 && !/^Key[ZXCV]$/.test(event.code)) return;
    event.preventDefault();
    if (event.repeat) return;
    if (offset >= 0) this.press(event.code, this.base + offset, this.velocity);
    else if (event.code === "KeyZ") this.shift(-12);
    else if (event.code === "KeyX") this.shift(12);
    else this.changeVelocity(event.code === "KeyC" ? -20 : 20);
  }

  private changeVelocity(change: number): void {
    this.velocity = Math.min(127, Math.max(20, 20 * Math.round((this.velocity + change) / 20)));
    setText(find("velocity"), String(this.velocity));
  }

  /** A key is louder towards its front. */
  private touch({ pointerId, clientX, clientY }: PointerEvent): void {
    const shown = document.elementFromPoint(clientX, clientY)?.closest<HTMLElement>(".key");
    if (!shown) return this.release(pointerId);
    const key = Number(shown.dataset.note);
    const { top, height } = shown.getBoundingClientRect();
    const velocity = Math.min(127, Math.round(50 + (80 * (clientY - top)) / height));
    if (this.held.get(pointerId)?.key !== key) this.press(pointerId, key, velocity);
  }

  private press(holder: number | string, key: number, velocity: number): void {
    this.release(holder);
    const note = { key, channel: this.channel };
    if (!this.isHeld(note)) this.send([NOTE_ON | note.channel, key, velocity]);
    this.held.set(holder, note);
    this.light(this.sounding);
  }

  private release(holder: number | string): void {
    const note = this.held.get(holder);
    if (!note) return;
    this.held.delete(holder);
    if (!this.isHeld(note)) this.send([NOTE_OFF | note.channel, note.key, 64]);
    this.light(this.sounding);
  }

  private releaseAll(): void {
    for (const holder of [...this.held.keys()]) this.release(holder);
  }

  private isHeld({ key, channel }: Note): boolean {
    return [...this.held.values()].some((note) => note.key === key && note.channel === channel);
  }

  private draw(): void {
    const whiteKeys = Math.min(52, Math.max(8, Math.floor(this.root.clientWidth / WHITE_KEY_PIXELS)));
    const octavesBelow = Math.max(0, Math.round((whiteKeys - 10) / 14));
    this.keys.clear();
    let place = 0;
    for (let key = Math.max(0, this.base - 12 * octavesBelow); key < 128 && place < whiteKeys; key++) {
      const shown = element("div", { class: isBlack(key) ? "key black" : "key", "data-note": key });
      shown.classList.toggle("unheard", this.heard.length > 0 && !this.heard.includes(key));
      shown.style.setProperty("--place", String(isBlack(key) ? place : place++));
      shown.append(element("kbd", {}, this.letters[key - this.base] ?? ""));
      if (key % 12 === 0) shown.append(element("span", {}, `C${key / 12 - 1}`));
      this.keys.set(key, shown);
    }
    this.root.style.setProperty("--keys", String(place));
    this.root.replaceChildren(element("div", { "aria-hidden": true }, ...this.keys.values()));
    this.light(this.sounding);
  }
}
