/** A twin in `@grame/faustwasm`. Its voices are called directly, and their mixing is not timed. */

import { FaustCompiler, FaustMonoDspGenerator, instantiateFaustModuleFromFile, LibFaust } from "@grame/faustwasm";

import { BLOCK, type Build, KEYS, type Player, RATE, text, VELOCITY } from "./player";

/** Its `-vec` has no SIMD, and gives NaN for these twins. */
const OPTIONS = ["", "-mcd 0", "-mcd 256"];

/** The fields of a DSP that its class keeps to itself. */
interface Internals {
  fInstance: { api: { compute(dsp: number, frames: number, inputs: number, outputs: number): void } };
  fDSP: number;
  fAudioInputs: number;
  fAudioOutputs: number;
  fOutChannels: Float32Array[];
  getParams(): string[];
  setParamValue(path: string, value: number): void;
}

const compiler = new FaustCompiler(
  new LibFaust(await instantiateFaustModuleFromFile(`${location.origin}/faust/libfaust-wasm/libfaust-wasm.js`)),
);
compiler.fs().writeFile("/usr/share/faust/twin.lib", await text("benches/twins/twin.lib"));

function set(voice: Internals, name: string, value: number): void {
  for (const path of voice.getParams().filter((own) => own.endsWith(`/${name}`))) voice.setParamValue(path, value);
}

async function start(generator: FaustMonoDspGenerator): Promise<Player> {
  const voices: Internals[] = [];
  for (const key of KEYS) {
    const voice = ((await generator.createOfflineProcessor(RATE, BLOCK)) as unknown as { fDSPCode: Internals })
      .fDSPCode;
    set(voice, "freq", 440 * 2 ** ((key - 69) / 12));
    set(voice, "velocity", VELOCITY / 127);
    set(voice, "seed_high", (key * 40503) % 65536);
    set(voice, "seed_low", (key * 30011) % 65536);
    set(voice, "gate", 1);
    voices.push(voice);
  }
  return {
    release: () => voices.forEach((voice) => set(voice, "gate", 0)),
    block() {
      for (const voice of voices)
        voice.fInstance.api.compute(voice.fDSP, BLOCK, voice.fAudioInputs, voice.fAudioOutputs);
    },
    lastBlock: () =>
      Array.from({ length: BLOCK }, (_, frame) => voices.reduce((sum, voice) => sum + voice.fOutChannels[0][frame], 0)),
  };
}

export async function faustBuilds(name: string): Promise<Build[]> {
  const code = await text(`benches/twins/${name}.dsp`);
  const builds: Build[] = [];
  for (const options of OPTIONS) {
    const began = performance.now();
    const generator = new FaustMonoDspGenerator();
    await generator.compile(compiler, name, code, `-ftz 0 ${options}`);
    builds.push({ compiles: [performance.now() - began], start: () => start(generator) });
  }
  return builds;
}
