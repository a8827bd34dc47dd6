/** What the tests put into the page before it loads. Each function is sent as its text. */

/** Copies all that reaches a context's destination to `heard`. `askWorklet` says what its instances hold. */
export function tapOutput() {
  if (!isSecureContext) return;
  const worklet = () => {
    const instances = [];
    WebAssembly.Instance = class extends WebAssembly.Instance {
      constructor(...values) {
        super(...values);
        if (this.exports.seal) instances.push(this.exports);
      }
    };
    const describe = (tryAllocating) => {
      const stage = instances.at(-1);
      if (tryAllocating) stage.reserve(1);
      return { allocated: stage.live_bytes(), slots: stage.__indirect_function_table.length };
    };
    class Tap extends globalThis.AudioWorkletProcessor {
      constructor() {
        super();
        this.port.onmessage = ({ data }) => {
          try {
            this.port.postMessage(describe(data));
          } catch (error) {
            this.port.postMessage({ error: error.name });
          }
        };
      }
      process([input]) {
        this.port.postMessage(input[0] ?? new Float32Array(128));
        return true;
      }
    }
    globalThis.registerProcessor("tap", Tap);
  };
  const { addModule } = Worklet.prototype;
  Worklet.prototype.addModule = async function (url) {
    await addModule.call(this, `data:text/javascript,${encodeURIComponent(`(${worklet})()`)}`);
    return addModule.call(this, url);
  };
  window.heard = [];
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (target) {
    if (target instanceof AudioDestinationNode) {
      const tap = new AudioWorkletNode(this.context, "tap", { numberOfOutputs: 0 });
      let answer;
      tap.port.onmessage = ({ data }) => (data instanceof Float32Array ? window.heard.push(data) : answer(data));
      window.context = this.context;
      window.rate = this.context.sampleRate;
      window.askWorklet = (question) => {
        tap.port.postMessage(question);
        return new Promise((resolve) => (answer = resolve));
      };
      connect.call(this, tap);
    }
    return connect.call(this, target);
  };
}

/** A test machine has no MIDI ports. `plugIn` gives one, with `send` and `pullOut`. */
export function simulateMidi() {
  const access = { inputs: new Map() };
  navigator.requestMIDIAccess = async () => access;
  window.plugIn = (name) => {
    const port = { name, state: "connected" };
    access.inputs.set(name, port);
    access.onstatechange();
    return {
      send: (bytes) => port.onmidimessage({ data: new Uint8Array(bytes) }),
      pullOut() {
        port.state = "disconnected";
        access.onstatechange();
      },
    };
  };
}
