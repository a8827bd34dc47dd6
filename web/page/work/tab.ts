/** Connects the autosave to this browser tab. */

import { warn } from "../ui/toasts";
import { isSnapshotOf } from "./identity";
import { Autosave } from "./autosave";
import { recall, remember } from "./tab-memory";
import { newWork, type Work } from "./work";

/** Exported pages that lie in one folder may share the tab's storage. */
const KEY = `syntone ${location.pathname}`;

/** `stock` is the patches that the menus offer. */
export function autosaveThisTab(stock: { name: string; text: string; tempo?: number | null }[]): Autosave {
  const stockWorks = stock.map(({ name, text, tempo }) => newWork(name, text, tempo ?? undefined));
  const isStock = (work: Work): boolean => {
    const layers = work.layers.map((layer) => ({ ...layer, lastGood: null }));
    return stockWorks.some((own) => own.layers[0].text === layers[0].text && isSnapshotOf(own, { ...work, layers }));
  };
  const autosave = new Autosave({
    get openId(): string | null {
      return recall(KEY);
    },
    set openId(id: string) {
      remember(KEY, id);
    },
    isStock,
    warn,
    confirm: (question) => confirm(question),
  });
  addEventListener("pagehide", () => void autosave.flush());
  document.addEventListener("visibilitychange", () => void autosave.flush());
  addEventListener("beforeunload", (event) => {
    if (autosave.hasUnsavedWork) event.preventDefault();
    void autosave.flush();
  });
  return autosave;
}
