/** Share, Export page and Record. */

import { reason } from "../remote";
import type { Session } from "../session";
import { exportPage } from "../work/export";
import { writeLink } from "../work/links";
import { namesFile } from "../work/sorting";
import { type Work, workTitle } from "../work/work";
import { download, find, setText } from "./dom";
import { tell, warn } from "./toasts";

/** A file that no patch names stays private. */
function forOthers({ work, tracks }: Session): Work {
  const isUsed = (path: string): boolean =>
    tracks.some(({ patch, layer }) => namesFile(layer.text + JSON.stringify(patch?.files), path));
  return { ...work, files: work.files.filter(({ path }) => isUsed(path)) };
}

export class Sharing {
  constructor(
    private session: Session,
    private play: () => Promise<unknown>,
  ) {
    find("share").onclick = () => this.share().catch((error) => warn(`It cannot be shared: ${reason(error)}.`));
    find("export").onclick = () => this.export().catch((error) => warn(`It cannot be exported: ${reason(error)}.`));
    addEventListener("beforeunload", (event) => session.recorder && event.preventDefault());
    find("record").onclick = ({ detail: clicks }) => {
      // The second half of a double click would end the recording as it begins.
      if (clicks > 1) return;
      if (session.recorder) this.finishRecording();
      else void this.record();
    };
  }

  private async share(): Promise<void> {
    const link = location.href.split("#")[0] + (await writeLink(forOthers(this.session)));
    try {
      await navigator.clipboard.writeText(link);
      tell(
        location.protocol === "file:" ? "The link is copied. It works only on this computer." : "The link is copied.",
      );
    } catch {
      prompt("Copy this link:", link);
    }
  }

  private async export(): Promise<void> {
    const licences = new Set(this.session.tracks.flatMap(({ patch }) => patch?.licences ?? []));
    download(await exportPage(forOthers(this.session), [...licences]), `${workTitle(this.session.work)}.html`);
  }

  private async record(): Promise<void> {
    if (!this.session.isPlaying) await this.play();
    this.session.startRecording();
    this.show();
  }

  private finishRecording(): void {
    const { recorder, work } = this.session;
    this.session.recorder = undefined;
    if (recorder) download(recorder.file(), `${workTitle(work)}.wav`);
    if (recorder?.hasGaps) warn("The recording has gaps, since the browser was too busy to take all of it.");
    this.show();
  }

  show(): void {
    const { recorder, sound } = this.session;
    if (recorder && (recorder.isFull || !sound)) return this.finishRecording();
    const seconds = Math.floor(recorder?.seconds ?? 0);
    const time = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    find("record").ariaPressed = String(recorder !== undefined);
    setText(find("record-label"), recorder ? time : "Record");
  }
}
