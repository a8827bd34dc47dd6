/**
 * Keeps states of works in the browser, each under a digest of its contents, so that none is there twice.
 *
 * The one rule: a record goes only when the page that wrote it has edited it on, and nobody has opened or left it since.
 */

import { digest } from "./identity";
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
  /** Otherwise it is an example as it came, and is not listed. */
  isOwn: boolean;
  work: unknown;
}

/** A record that the next save may replace, unless its revision has changed. */
export type Draft = Pick<Stored, "id" | "revision">;

function finished<Result>(request: IDBRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error ?? new Error("the browser refused"));
  });
}

function committed(transaction: IDBTransaction): Promise<unknown> {
  return new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onabort = () => reject(transaction.error ?? new Error("the browser refused"));
  });
}

export class Storage {
  private database?: Promise<IDBDatabase>;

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

  /** Gives the record's id, and the record as a draft unless somebody else has had this state. */
  async save(work: Work, isOwn: boolean, draft?: Draft): Promise<{ id: string; draft?: Draft }> {
    const id = await digest(work);
    const revision = crypto.randomUUID();
    const works = await this.works("readwrite");
    const isNew = (await finished(works.getKey(id))) === undefined;
    const earlier = draft && ((await finished(works.get(draft.id))) as Stored | undefined);
    const replaced = earlier?.revision === draft?.revision ? earlier : undefined;
    works.put({ id, revision, saved: Date.now(), title: workTitle(work), isOwn, work } satisfies Stored);
    if (replaced && replaced.id !== id) works.delete(replaced.id);
    await committed(works.transaction);
    return { id, draft: isNew || replaced?.id === id ? { id, revision } : undefined };
  }

  async remove(record: Stored): Promise<void> {
    await finished((await this.works("readwrite")).delete(record.id));
  }
}
