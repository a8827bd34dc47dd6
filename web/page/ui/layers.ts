/** The looper, and its layers. */

import type { LooperState, News } from "../generated";
import type { Session, Track } from "../session";
import { layerTitle, MOST_LAYERS, newLayer } from "../work/work";
import { button, element, find, icon, refill, setText } from "./dom";

/** The button's label, and what it says beside it. */
const STEPS: Record<LooperState, [string, string]> = {
  empty: ["Loop", "Loop what you play"],
  waiting: ["Cancel", "The loop begins with your first note"],
  recording: ["Close loop", "Press where it should repeat"],
  playing: ["Overdub", "Add a layer for another sound"],
  overdubbing: ["Done", "What you play joins the loop"],
};

export class Layers {
  /** `removeUndoably` keeps a copy of the work, and then lets a part of it go. */
  constructor(
    private session: Session,
    private removeUndoably: (remove: () => void) => void,
  ) {
    find("clear-loop").onclick = () => {
      const { selected } = session;
      this.removeUndoably(() => session.clearLoop(selected));
      find("loop").focus();
    };
    find("undo-overdub").onclick = () => {
      const { selected } = session;
      const take = selected.takes.latest;
      this.removeUndoably(() => session.undoTake(selected, take));
      find("loop").focus();
    };
    find("add-layer").onclick = () => {
      const { name, text } = session.selected.layer;
      session.addLayer(newLayer(name, text));
      find("examples").showPopover();
    };
    const tempo = find<HTMLInputElement>("tempo");
    tempo.onchange = () => {
      if (tempo.reportValidity()) session.setTempo(tempo.valueAsNumber);
    };
    tempo.onkeydown = (event) => {
      if (event.key === "Enter") find("piano").focus();
    };
  }

  show(): void {
    const { tracks, selected, work } = this.session;
    refill(
      find("layers"),
      tracks.map((track, index) => this.chip(track, index + 1)),
    );
    const [label, hint] = STEPS[selected.looper];
    setText(find("loop-label"), label);
    setText(find("loop-hint"), hint);
    find("loop").dataset.state = selected.looper;
    find("clear-loop").hidden = selected.looper === "empty" || selected.looper === "waiting";
    find("add-layer").hidden = tracks.length === MOST_LAYERS;
    this.showUndo();
    this.showTempo(work.tempo);
  }

  private showUndo(): void {
    find("undo-overdub").hidden = this.session.selected.takes.latest === 0;
  }

  hear({ loopProgress, loopChanges, tempo }: News): void {
    if (loopChanges.length > 0) this.showUndo();
    find("layers").style.setProperty("--progress", loopProgress.toFixed(3));
    this.showTempo(tempo);
  }

  private showTempo(tempo: number): void {
    const field = find<HTMLInputElement>("tempo");
    const text = String(Number(tempo.toFixed(2)));
    if (document.activeElement !== field && field.value !== text) field.value = text;
  }

  private chip(track: Track, number: number): HTMLElement {
    const { session } = this;
    const { layer } = track;
    const name = `layer ${number}`;
    const title = layerTitle(layer);
    const choose = button(
      { "aria-label": `Layer ${number}: ${title}`, "aria-pressed": track === session.selected, "data-key": name },
      () => session.select(track),
      element("b", {}, String(number)),
      element("span", {}, title),
    );
    const mute = button(
      { "aria-label": `Mute ${name}`, title: "Mute", "aria-pressed": layer.isMuted, "data-key": `mute ${name}` },
      () => session.setMuted(track, !layer.isMuted),
      icon(layer.isMuted ? "muted" : "speaker"),
    );
    const remove = (): void => {
      this.removeUndoably(() => session.removeLayer(track));
      find("add-layer").focus();
    };
    const chip = element("li", { "data-state": track.looper }, choose, mute);
    if (session.tracks.length > 1) {
      chip.append(button({ "aria-label": `Remove ${name}`, title: "Remove" }, remove, icon("close")));
    }
    return chip;
  }
}
