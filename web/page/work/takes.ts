/** Which overdub each event of a layer's loop came from. The first recording is take 0. It is not stored. */

import type { LoopEvent } from "../protocol";
import type { Layer } from "./work";

export class Takes {
  private numbers = new WeakMap<LoopEvent, number>();
  /** The stage may still report events of these. */
  private undone = new Set<number>();

  constructor(private layer: Layer) {}

  private of(event: LoopEvent): number {
    return this.numbers.get(event) ?? 0;
  }

  get latest(): number {
    return this.layer.events.reduce((latest, event) => Math.max(latest, this.of(event)), 0);
  }

  /** For a new stage, which may use the number of an undone take again. */
  handOver(): [...LoopEvent, take: number][] {
    this.undone.clear();
    return this.layer.events.map((event) => [...event, this.of(event)]);
  }

  add(event: LoopEvent, take: number): void {
    if (this.undone.has(take)) return;
    this.numbers.set(event, take);
    this.layer.events.push(event);
  }

  undo(take: number): void {
    this.undone.add(take);
    this.layer.events = this.layer.events.filter((event) => this.of(event) !== take);
  }

  clear(): void {
    this.undone.clear();
    this.layer.events = [];
  }
}
