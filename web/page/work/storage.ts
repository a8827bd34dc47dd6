/** Keeps works in the browser. A record is only ever overwritten by the page that read or wrote it last. */

import { type Work, workTitle } from "./work";

const DATABASE = "syntone";
const WORKS = "works";

export interface Stored {
  id: string;
  /** Changes at each save, so that another tab's is noticed. */
  revision: string;
  /** In milliseconds since 1970. */
  saved: number;
  title: string;
  /** Otherwise it is an example or a link as it came, and is dropped when something else is opened. */
  isOwn: boolean;
  work: unknown;
}

function finished<Result>(request: IDBRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error ?? new Error("the browser refused"));
  });
}

function unique(): string {
  return crypto.getRandomValues(new Uint32Array(3)).join("-");
}

export class Storage {
  private database?: Promise<IDBDatabase>;
  private id = unique();
  private revision = "";

  private async works(mode: IDBTransactionMode): Promise<IDBObjectStore> {
    if (!this.database) {
      const request = indexedDB.open(DATABASE, 1);
      request.onupgradeneeded = () => request.result.createObjectStore(WORKS, { keyPath: "id" });
      this.database = finished(request);
    }
    return (await this.database).transaction(WORKS, mode).objectStore(WORKS);
  }

  /** The newest comes first. */
  async list(): Promise<Stored[]> {
    const records = (await finished((await this.works("readonly")).getAll())) as Stored[];
    return records.sort((first, second) => second.saved - first.saved);
  }

  isOpen(record: Stored): boolean {
    return record.id === this.id;
  }

  /** Later saves go to this record, or with none to a new one. */
  turnTo(record?: Stored): void {
    this.id = record?.id ?? unique();
    this.revision = record?.revision ?? "";
  }

  /** Wait for it before `turnTo`. */
  async save(work: Work, isOwn: boolean): Promise<void> {
    const works = await this.works("readwrite");
    const stored = (await finished(works.get(this.id))) as Stored | undefined;
    if (stored && stored.revision !== this.revision) this.turnTo();
    const revision = unique();
    works.put({ id: this.id, revision, saved: Date.now(), title: workTitle(work), isOwn, work } satisfies Stored);
    await new Promise((resolve, reject) => {
      works.transaction.oncomplete = resolve;
      works.transaction.onabort = () => reject(works.transaction.error ?? new Error("the browser refused"));
    });
    this.revision = revision;
  }

  async remove(record: Stored): Promise<void> {
    await finished((await this.works("readwrite")).delete(record.id));
  }

  /** Drops the untouched examples and links that were open before. */
  async tidy(): Promise<void> {
    for (const record of await this.list()) {
      if (!record.isOwn && !this.isOpen(record)) await this.remove(record);
    }
  }
}
