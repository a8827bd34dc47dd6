/** Web MIDI. Every input is heard, also one that is plugged in later. */

const ACTIVE_SENSING = 0xfe;
const CONTROLLER = 0xb0;
const SUSTAIN = 64;
const ALL_NOTES_OFF = 123;

export const hasMidi = "requestMIDIAccess" in navigator;

export async function isMidiAllowed(): Promise<boolean> {
  try {
    return (await navigator.permissions.query({ name: "midi" })).state === "granted";
  } catch {
    // Not every browser knows this permission.
    return false;
  }
}

/** The browser may ask the user first. `show` is given the inputs' names whenever they change. */
export async function listenToMidi(hear: (bytes: number[]) => void, show: (names: string[]) => void): Promise<void> {
  const access = await navigator.requestMIDIAccess();
  let count = 0;
  const connect = (): void => {
    const inputs = [...access.inputs.values()].filter((input) => input.state === "connected");
    for (const input of inputs) {
      input.onmidimessage = ({ data }) => {
        if (data && data[0] !== ACTIVE_SENSING) hear([...data.subarray(0, 3)]);
      };
    }
    // A keyboard that is pulled out releases none of its keys.
    for (let channel = 0; channel < 16 && inputs.length < count; channel++) {
      hear([CONTROLLER | channel, SUSTAIN, 0]);
      hear([CONTROLLER | channel, ALL_NOTES_OFF, 0]);
    }
    count = inputs.length;
    show(inputs.map((input) => input.name ?? "MIDI"));
  };
  access.onstatechange = connect;
  connect();
}
