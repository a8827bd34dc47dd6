/** Which overdub each event of a layer's loop came from. The first recording is take 0. It is not stored. */

import type { LoopEvent } from "../generated";
import type { Layer } from "./work";

/** A snapshot of a work has the same events, so an Undo brings their takes back too. */
const numbers = new WeakMap<LoopEvent, number>();

export class Takes {
  /** The stage may still report events of these. */
  private undone = new Set<number>();

  constructor(private layer: Layer) {}

  private of(event: LoopEvent): number {
    return numbers.get(event) ?? 0;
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
    numbers.set(event, take);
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
