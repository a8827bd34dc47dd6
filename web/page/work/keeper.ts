/** Saves the open work as it changes, and sets it aside before anything takes its place. */

import { reason } from "../remote";
import { Storage, type Stored } from "./storage";
import { readWork, type Work } from "./work";

const PAUSE_MILLISECONDS = 300;

export class Keeper {
  /** Whether the user has made something of the open work. */
  isOwn = false;
  private storage = new Storage();
  private work?: Work;
  private timer?: number;
  /** Saves and switches happen one after another. */
  private queue: Promise<unknown> = Promise.resolve();
  private hasFailed = false;

  constructor(private warn: (message: string) => void) {
    addEventListener("pagehide", () => this.flush());
    document.addEventListener("visibilitychange", () => this.flush());
    addEventListener("beforeunload", (event) => {
      const isUnsaved = this.hasFailed || this.timer !== undefined;
      this.flush();
      if (isUnsaved && this.isOwn) event.preventDefault();
    });
  }

  private enqueue(task: () => Promise<void> | void): void {
    this.queue = this.queue.then(task).catch((error: unknown) => {
      if (!this.hasFailed)
        this.warn(`This browser cannot keep your work (${reason(error)}). Use Share or Export page.`);
      this.hasFailed = true;
    });
  }

  private save(work: Work): void {
    const { isOwn } = this;
    const copy = { ...work, layers: structuredClone(work.layers), files: [...work.files] };
    this.enqueue(async () => {
      await this.storage.save(copy, isOwn);
      this.hasFailed = false;
    });
  }

  private flush(): void {
    if (this.timer !== undefined && this.work) this.save(this.work);
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** `isOwn` says that the user made something, and did not just look around. */
  changed(isOwn: boolean): void {
    this.isOwn ||= isOwn;
    this.timer ??= window.setTimeout(() => this.flush(), PAUSE_MILLISECONDS);
  }

  /** From now on it saves this work, in its record or else a new one. The one before stays as it is now. */
  follow(work: Work, record?: Stored, isOwn = record?.isOwn ?? false): void {
    this.flush();
    this.work = work;
    this.isOwn = isOwn;
    this.enqueue(() => this.storage.turnTo(record));
    this.changed(false);
    this.enqueue(() => this.storage.tidy());
  }

  /** The newest comes first. */
  async list(): Promise<Stored[]> {
    this.flush();
    await this.queue;
    return this.storage.list().catch(() => []);
  }

  isOpen(record: Stored): boolean {
    return this.storage.isOpen(record);
  }

  remove(record: Stored): void {
    this.enqueue(() => this.storage.remove(record));
  }

  /** A record that cannot be read is left alone, for a later release to open. */
  read(record: Stored): Work | undefined {
    try {
      return readWork(record.work);
    } catch (error) {
      this.warn(`“${record.title}” cannot be opened: ${reason(error)}.`);
      return undefined;
    }
  }
}
