/** Times the two in turns, with the notes of the native benchmark. */

import { faustBuilds } from "./faust";
import { BLOCK, type Build, type Player, RATE, text } from "./player";
import { syntoneBuild } from "./syntone";

const BLOCKS = (2 * RATE) / BLOCK;
const RELEASE_BLOCK = 656;
const ROUNDS = 15;
/** The largest difference from a twin, as a share of the peak. */
const AGREEMENT = 0.01;
/** Their noise differs, so only their levels are compared. */
const NOISY = ["string"];

/** Each pair is Syntone's, and then that of Faust's fastest build. */
export interface Result {
  nanoseconds: number[];
  compiles: number[];
  difference: string;
  speeds: number[];
}

function quartiles(values: number[]): number[] {
  const sorted = values.toSorted((first, second) => first - second);
  return [1, 2, 3].map((quarter) => sorted[Math.floor(((sorted.length - 1) * quarter) / 4)]);
}

function median(values: number[]): number {
  return quartiles(values)[1];
}

/** Gives the nanoseconds for one frame. */
function perform(player: Player, afterBlock?: () => void): number {
  const start = performance.now();
  for (let block = 0; block < BLOCKS; block++) {
    if (block === RELEASE_BLOCK) player.release();
    player.block();
    afterBlock?.();
  }
  return (1e6 * (performance.now() - start)) / (BLOCKS * BLOCK);
}

async function record(build: Build): Promise<number[]> {
  const player = await build.start();
  const samples: number[] = [];
  perform(player, () => samples.push(...player.lastBlock()));
  return samples;
}

function compare(name: string, ours: number[], theirs: number[]): string {
  const peak = (samples: number[]): number => samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
  const energy = (samples: number[]): number => samples.reduce((sum, sample) => sum + sample * sample, 0);
  if (NOISY.includes(name)) {
    const decibels = 10 * Math.log10(energy(ours) / energy(theirs));
    if (!(Math.abs(decibels) < 2)) throw new Error(`${name} is ${decibels} dB from its twin`);
    return "other noise";
  }
  const share = peak(ours.map((sample, frame) => sample - theirs[frame])) / peak(theirs);
  if (!(share < AGREEMENT)) throw new Error(`${name} differs from its twin by ${share} of its peak`);
  return `${(20 * Math.log10(share)).toFixed()} dB`;
}

export async function race(name: string): Promise<Result> {
  const builds = [await syntoneBuild(await text(`benches/patches/${name}.syn`)), ...(await faustBuilds(name))];
  const ours = await record(builds[0]);
  const differences: string[] = [];
  for (const build of builds.slice(1)) differences.push(compare(name, ours, await record(build)));
  const times = builds.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, build] of builds.entries()) times[index].push(perform(await build.start()));
  }
  const medians = times.map(median);
  const fastest = medians.indexOf(Math.min(...medians.slice(1)), 1);
  return {
    nanoseconds: [medians[0], medians[fastest]],
    compiles: [median(builds[0].compiles), median(builds[1].compiles)],
    difference: differences[fastest - 1],
    speeds: quartiles(times[fastest].map((time, round) => time / times[0][round])),
  };
}
