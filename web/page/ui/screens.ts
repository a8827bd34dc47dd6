/** Keeps the plots and the meters moving while the sound plays. */

import type { News } from "../generated";
import type { View } from "../protocol";
import type { Session } from "../session";
import { find, setText } from "./dom";
import { Plots } from "./plots";

/** Drawing more often would take time from the sound on a small device. */
const FRAME_MILLISECONDS = 30;

export class Screens {
  private plots = new Plots();
  private probe = 0;
  private lastFrame = 0;
  private isDrawing = false;
  private calm = matchMedia("(prefers-reduced-motion: reduce)");

  constructor(private session: Session) {
    find("next-probe").onclick = () => this.probe++;
  }

  hear(news: News): void {
    setText(find("notes"), String(news.notes));
    if (this.isDrawing) return;
    this.isDrawing = true;
    requestAnimationFrame((now) => void this.draw(now).finally(() => (this.isDrawing = false)));
  }

  rest(): void {
    setText(find("notes"), "0");
    this.show(null);
  }

  private async draw(now: number): Promise<void> {
    const milliseconds = now - this.lastFrame;
    if (milliseconds < FRAME_MILLISECONDS) return;
    this.lastFrame = now;
    const view = await this.session.view(this.calm.matches ? 0 : Math.min(0.1, milliseconds / 1000), this.probe);
    if (this.session.sound) this.show(view);
  }

  private show(view: View | null): void {
    const levels = view?.levels ?? [0, 0];
    this.plots.show(view);
    find("level-left").style.scale = `${levels[0]} 1`;
    find("level-right").style.scale = `${levels[1]} 1`;
    find("level").ariaValueNow = (100 * Math.max(...levels)).toFixed();
    setText(find("load"), `${Math.round(100 * (view?.load ?? 0))}%`);
    find("load").classList.toggle("high", (view?.load ?? 0) > 0.8);
  }
}
