/** The buttons for MIDI and for the microphone. Neither asks the user for anything until it is pressed. */

import { hasMidi, isMidiAllowed, listenToMidi } from "../audio/midi";
import { reason } from "../remote";
import type { Session } from "../session";
import { find, setText } from "./dom";
import { tell, warn } from "./toasts";

export class Inputs {
  private hearsMidi = false;

  constructor(
    private session: Session,
    private play: () => Promise<unknown>,
    private hear: (bytes: number[]) => void,
  ) {
    find("midi").hidden = !hasMidi;
    find("midi").onclick = () => {
      if (this.hearsMidi) tell(find("midi").title);
      else this.connectMidi().catch((error) => warn(`MIDI cannot be used: ${reason(error)}`));
    };
    find("microphone").onclick = () =>
      this.toggleMicrophone().catch((error) => warn(`The microphone cannot be used: ${reason(error)}`));
    // It was not asked for this time, so a failure is no news.
    void isMidiAllowed()
      .then((isAllowed) => (isAllowed ? this.connectMidi() : undefined))
      .catch(() => undefined);
  }

  private async connectMidi(): Promise<void> {
    await listenToMidi(this.hear, (names) => {
      setText(find("midi-label"), `MIDI: ${names.length || "none"}`);
      find("midi").title = names.length > 0 ? `Listening to ${names.join(", ")}` : "Plug in a keyboard, and it plays.";
      find("midi").classList.toggle("active", names.length > 0);
    });
    this.hearsMidi = true;
  }

  private async toggleMicrophone(): Promise<void> {
    if (!this.session.isPlaying) await this.play();
    const { sound } = this.session;
    if (sound?.hasMicrophone) sound.closeMicrophone();
    else await sound?.openMicrophone();
    if (sound?.hasMicrophone) tell("The microphone is on. Use headphones, or it will hear the speakers.");
    this.show();
  }

  show(): void {
    const { sound, tracks } = this.session;
    const isWanted = tracks.some(({ patch }) => (patch?.inputs ?? 0) > 0);
    if (!isWanted) sound?.closeMicrophone();
    find("microphone").hidden = !isWanted;
    find("microphone").ariaPressed = String(sound?.hasMicrophone === true);
  }
}
