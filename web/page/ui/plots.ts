/** Draws the portrait, the scope and the spectrum. */

import type { Curve } from "../generated";
import type { View } from "../protocol";
import { find, setText } from "./dom";

/** The trail is drawn in so many pieces, each stronger than the one before. */
const PIECES = 24;
/** One that turns reaches a little past 1. */
const ORBIT_SCALE = 0.88;
const LOWEST_METER = 18;
const MARKS: [hertz: number, label: string][] = [
  [100, "100"],
  [1000, "1k"],
  [10000, "10k"],
];

class Plot {
  readonly pen: CanvasRenderingContext2D;
  width = 0;
  height = 0;

  constructor(private canvas: HTMLCanvasElement) {
    this.pen = canvas.getContext("2d") as CanvasRenderingContext2D;
  }

  clear(): void {
    const { canvas, pen } = this;
    const scale = Math.min(2, devicePixelRatio);
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    if (canvas.width !== Math.round(scale * this.width)) canvas.width = Math.round(scale * this.width);
    if (canvas.height !== Math.round(scale * this.height)) canvas.height = Math.round(scale * this.height);
    pen.setTransform(scale, 0, 0, scale, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.beginPath();
  }

  /** The values run from 0 at the bottom to 1. */
  trace(values: Float32Array): void {
    this.pen.beginPath();
    for (let index = 0; index < values.length; index++) {
      this.pen.lineTo((this.width * index) / (values.length - 1), 2 + (this.height - 4) * (1 - values[index]));
    }
  }

  stroke(colour: string, width: number, opacity = 1): void {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity, lineJoin: "bevel" });
    this.pen.stroke();
  }

  fill(colour: string, opacity = 1): void {
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: opacity });
    this.pen.fill();
  }
}

export class Plots {
  private portrait = new Plot(find("portrait"));
  private scope = new Plot(find("scope"));
  private spectrum = new Plot(find("spectrum"));
  private styles = getComputedStyle(document.documentElement);
  private view: View | null = null;

  constructor() {
    new ResizeObserver(() => this.show(this.view)).observe(find("portrait"));
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.show(this.view);
  }

  private colour(name: string): string {
    return this.styles.getPropertyValue(`--${name}`);
  }

  private values([start, end]: Curve): Float32Array {
    return new Float32Array(this.view?.bytes.buffer ?? new ArrayBuffer(0), 4 * start, end - start);
  }

  show(view: View | null): void {
    this.view = view;
    setText(find("portrait-title"), view?.title ?? "Portrait");
    setText(find("portrait-hint"), view?.picture.hint ?? "");
    setText(find("scope-scale"), view ? `±${Number(view.scale.toPrecision(2))}` : "");
    find("next-probe").hidden = (view?.probes ?? 0) < 2;
    this.drawPortrait(view?.picture ?? {});
    this.drawScope(view);
    this.drawSpectrum(view);
  }

  private drawPortrait({ orbit, traces, meters }: View["picture"]): void {
    const plot = this.portrait;
    plot.clear();
    if (meters) return this.drawMeters(meters);
    if (traces) {
      for (const [index, trace] of traces.entries()) {
        plot.trace(this.values(trace));
        plot.stroke(this.colour(["teal", "violet", "amber", "blue"][index % 4]), 1.5);
      }
      return;
    }
    const radius = Math.max(0, Math.min(plot.width, plot.height) / 2 - 4);
    plot.pen.translate(plot.width / 2, plot.height / 2);
    for (const ring of [1, 2 / 3, 1 / 3]) {
      plot.pen.beginPath();
      plot.pen.arc(0, 0, ring * radius, 0, 2 * Math.PI);
      plot.stroke(this.colour("line"), 1);
    }
    if (orbit) this.drawTrail(this.values(orbit), ORBIT_SCALE * radius);
  }

  /** A bar for each, with its name and its value on it. They fill as many columns as they need. */
  private drawMeters(meters: [name: string, share: number, text: string][]): void {
    const plot = this.portrait;
    const { pen } = plot;
    const columns = Math.ceil(meters.length / Math.max(1, Math.floor(plot.height / LOWEST_METER)));
    const rows = Math.ceil(meters.length / columns);
    const width = plot.width / columns - 6;
    const height = Math.min(2 * LOWEST_METER, plot.height / rows);
    for (const [index, [name, share, text]] of meters.entries()) {
      const left = 3 + (width + 6) * Math.floor(index / rows);
      const middle = height * ((index % rows) + 0.5);
      const bar = (length: number, colour: string, opacity: number): void => {
        pen.beginPath();
        pen.roundRect(left, middle - 0.4 * height, length, 0.8 * height, 3);
        plot.fill(this.colour(colour), opacity);
      };
      bar(width, "line", 1);
      bar(share * width, "teal", 0.45);
      Object.assign(pen, { fillStyle: this.colour("text"), globalAlpha: 1, font: "12px system-ui, sans-serif" });
      const valueWidth = pen.measureText(text).width;
      pen.fillText(text, left + width - valueWidth - 6, middle + 4);
      pen.fillText(name, left + 6, middle + 4, Math.max(1, width - valueWidth - 18));
    }
  }

  private drawTrail(coordinates: Float32Array, radius: number): void {
    const plot = this.portrait;
    const [old, young] = [this.colour("violet"), this.colour("teal")];
    const points = coordinates.length / 2;
    const length = Math.ceil(points / PIECES);
    for (let start = 0; start < points; start += length) {
      const youth = Math.min(1, (start + length) / points);
      plot.pen.beginPath();
      for (let point = start; point <= start + length && point < points; point++) {
        plot.pen.lineTo(radius * coordinates[2 * point], radius * coordinates[2 * point + 1]);
      }
      plot.stroke(`color-mix(in srgb, ${young} ${(100 * youth * youth).toFixed()}%, ${old})`, 1.3, 0.3 + 0.65 * youth);
    }
    plot.pen.beginPath();
    plot.pen.arc(radius * coordinates[2 * points - 2], radius * coordinates[2 * points - 1], 3, 0, 2 * Math.PI);
    plot.fill(this.colour("text"));
  }

  private drawScope(view: View | null): void {
    const plot = this.scope;
    plot.clear();
    plot.trace(Float32Array.of(0.5, 0.5));
    plot.stroke(this.colour("line"), 1);
    if (!view) return;
    plot.trace(this.values(view.scope[1]));
    plot.stroke(this.colour("violet"), 1.5, 0.7);
    plot.trace(this.values(view.scope[0]));
    plot.stroke(this.colour("teal"), 1.5);
  }

  private drawSpectrum(view: View | null): void {
    const plot = this.spectrum;
    const [low, high] = view?.band ?? [30, 20000];
    plot.clear();
    Object.assign(plot.pen, { fillStyle: this.colour("dim"), globalAlpha: 1, font: "10px system-ui, sans-serif" });
    for (const [hertz, label] of MARKS) {
      const x = Math.round((plot.width * Math.log(hertz / low)) / Math.log(high / low)) + 0.5;
      plot.pen.moveTo(x, 0);
      plot.pen.lineTo(x, plot.height);
      if (x + 3 + plot.pen.measureText(label).width < plot.width) plot.pen.fillText(label, x + 3, 9);
    }
    plot.stroke(this.colour("line"), 1);
    if (!view) return;
    plot.trace(this.values(view.spectrum));
    plot.stroke(this.colour("amber"), 1.5);
    plot.pen.lineTo(plot.width, plot.height);
    plot.pen.lineTo(0, plot.height);
    plot.fill(this.colour("amber"), 0.16);
  }
}
