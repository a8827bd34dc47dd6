/** Saves one tab's work as it changes. Every state that the user leaves stays in the storage. */

import { reason } from "../remote";
import { isSnapshotOf, snapshot } from "./identity";
import { type Draft, Storage, type Stored } from "./storage";
import { readWork, type Work } from "./work";

const PAUSE_MILLISECONDS = 300;

export interface Tab {
  /** The id of the record that it has open, which outlasts a reload. */
  openId: string | null;
  /** Whether a work can be had again from a menu. */
  isStock(work: Work): boolean;
  warn(message: string): void;
  confirm(question: string): boolean;
}

export class Autosave {
  private storage = new Storage();
  private work?: Work;
  /** The state that reached the storage last. */
  private saved?: Work;
  private draft?: Draft;
  private timer?: number;
  /** Saves happen one after another. */
  private queue: Promise<unknown> = Promise.resolve();
  /** Why the last save failed. */
  private failure?: string;
  private persisting?: Promise<boolean>;

  constructor(private tab: Tab) {}

  /** Whether closing the tab now would lose something. */
  get hasUnsavedWork(): boolean {
    return this.work !== undefined && !this.tab.isStock(this.work) && !this.isSaved(this.work);
  }

  private isSaved(work: Work): boolean {
    return this.saved !== undefined && isSnapshotOf(this.saved, work);
  }

  /** A state that is `kept` is no draft, so no later save replaces it. `source` is the record that it was read from. */
  private save(work: Work, kind: "draft" | "kept", source?: Draft): Promise<unknown> {
    const copy = snapshot(work);
    const isOwn = !this.tab.isStock(copy);
    const write = async (): Promise<void> => {
      const { id, draft } = await this.storage.save(copy, isOwn, source ?? this.draft);
      this.draft = kind === "draft" ? draft : undefined;
      this.saved = copy;
      this.failure = undefined;
      this.tab.openId = id;
      // Otherwise the browser may evict it, as Safari does after a week.
      if (isOwn) this.persisting ??= navigator.storage.persist().catch(() => false);
    };
    this.queue = this.queue.then(write).catch((error: unknown) => {
      const isNews = this.failure === undefined;
      this.failure = `This browser cannot keep your work (${reason(error)}).`;
      this.draft = undefined;
      if (isNews) this.tab.warn(`${this.failure} Use Share or Export page.`);
    });
    return this.queue;
  }

  changed(): void {
    this.timer ??= window.setTimeout(() => void this.flush(), PAUSE_MILLISECONDS);
  }

  flush(): Promise<unknown> {
    clearTimeout(this.timer);
    this.timer = undefined;
    // An earlier save may still be on its way, with another state.
    const saveIfChanged = (): unknown => this.work && !this.isSaved(this.work) && this.save(this.work, "draft");
    return this.queue.then(saveIfChanged);
  }

  /** Call it before the work, or a part of it, goes. If it cannot be kept, the user decides. */
  async leave(): Promise<"kept" | "given up" | "stay"> {
    if (!this.work || this.tab.isStock(this.work)) return "given up";
    do await this.save(this.work, "kept");
    while (this.failure === undefined && !this.isSaved(this.work));
    if (this.failure === undefined) return "kept";
    return this.tab.confirm(`${this.failure} Go on, and lose what you have now?`) ? "given up" : "stay";
  }

  /** From now on it saves this work. The one before must have been left. */
  follow(work: Work, record?: Stored): void {
    this.work = work;
    void this.save(work, "kept", record);
  }

  /** The record that this tab had open before it was reloaded. */
  async own(): Promise<Stored | undefined> {
    return (await this.list()).find((record) => this.isOpen(record));
  }

  /** The newest comes first. */
  async list(): Promise<Stored[]> {
    await this.flush();
    return this.storage.list().catch(() => []);
  }

  isOpen(record: Stored): boolean {
    return record.id === this.tab.openId;
  }

  async remove(record: Stored): Promise<void> {
    await this.storage.remove(record).catch((error) => this.tab.warn(`It cannot be deleted: ${reason(error)}.`));
  }

  /** A record that cannot be read is left alone, for a later release to open. */
  read(record: Stored): Work | undefined {
    try {
      return readWork(record.work);
    } catch (error) {
      this.tab.warn(`“${record.title}” cannot be opened: ${reason(error)}.`);
      return undefined;
    }
  }
}
