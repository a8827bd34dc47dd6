/** Gives a keeper this browser tab. */

import { warn } from "../ui/toasts";
import { isSnapshotOf } from "./identity";
import { Keeper } from "./keeper";
import { newWork, type Work } from "./work";

/** Exported pages that lie in one folder may share the tab's storage. */
const KEY = `syntone ${location.pathname}`;

/** `stock` is the patches that the menus offer. */
export function keepThisTab(stock: { name: string; text: string; tempo?: number | null }[]): Keeper {
  const stockWorks = stock.map(({ name, text, tempo }) => newWork(name, text, tempo ?? undefined));
  const isStock = (work: Work): boolean => {
    const layers = work.layers.map((layer) => ({ ...layer, lastGood: null }));
    return stockWorks.some((own) => own.layers[0].text === layers[0].text && isSnapshotOf(own, { ...work, layers }));
  };
  const keeper = new Keeper({
    get openId(): string | null {
      return sessionStorage.getItem(KEY);
    },
    set openId(id: string) {
      sessionStorage.setItem(KEY, id);
    },
    isStock,
    warn,
    confirm: (question) => confirm(question),
  });
  addEventListener("pagehide", () => void keeper.flush());
  document.addEventListener("visibilitychange", () => void keeper.flush());
  addEventListener("beforeunload", (event) => {
    if (keeper.hasUnsavedWork) event.preventDefault();
    void keeper.flush();
  });
  return keeper;
}
