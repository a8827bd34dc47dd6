/** The short messages over the page. */

import { button, element, find, icon, prose } from "./dom";

const MOST = 3;

interface Action {
  label: string;
  run: () => void;
}

function show(message: string, kind: string, seconds: number, action?: Action): void {
  const list = find("toasts");
  const close = button({ class: "quiet", "aria-label": "Dismiss" }, () => toast.remove(), icon("close"));
  const toast: HTMLElement = element("div", { class: `toast ${kind}` }, element("p", {}, ...prose(message)), close);
  if (action) {
    const offer = button({}, action.run, action.label);
    offer.addEventListener("click", () => toast.remove());
    close.before(offer);
  }
  for (const other of [...list.children]) {
    if (other.textContent === toast.textContent || list.children.length >= MOST) other.remove();
  }
  list.append(toast);
  setTimeout(() => toast.remove(), 1000 * seconds);
}

export function tell(message: string, action?: Action): void {
  show(message, "", action ? 10 : 5, action);
}

export function warn(message: string): void {
  show(message, "warning", 15);
}
