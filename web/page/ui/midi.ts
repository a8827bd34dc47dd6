/** The button for MIDI. It asks the user for nothing until it is pressed. */

import { hasMidi, isMidiAllowed, listenToMidi } from "../audio/midi";
import { reason } from "../remote";
import { find, setText } from "./dom";
import { tell, warn } from "./toasts";

function showPorts(names: string[]): void {
  setText(find("midi-label"), `MIDI: ${names.length || "none"}`);
  find("midi").title = names.length > 0 ? `Listening to ${names.join(", ")}` : "Plug in a keyboard, and it plays.";
  find("midi").classList.toggle("active", names.length > 0);
}

export function offerMidi(hear: (bytes: number[]) => void): void {
  let isConnected = false;
  const connect = async (): Promise<void> => {
    await listenToMidi(hear, showPorts);
    isConnected = true;
  };
  find("midi").hidden = !hasMidi;
  find("midi").onclick = () => {
    if (isConnected) tell(find("midi").title);
    else connect().catch((error) => warn(`MIDI cannot be used: ${reason(error)}`));
  };
  // It was not asked for this time, so a failure is no news.
  void isMidiAllowed()
    .then((isAllowed) => (isAllowed ? connect() : undefined))
    .catch(() => undefined);
}
