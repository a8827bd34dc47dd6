/** The short messages over the page. */

import { button, element, find, icon, prose } from "./dom";

const MOST = 3;

function show(message: string, kind: string, seconds: number): void {
  const list = find("toasts");
  const close = button({ class: "quiet", "aria-label": "Dismiss" }, () => toast.remove(), icon("close"));
  const toast: HTMLElement = element("div", { class: `toast ${kind}` }, element("p", {}, ...prose(message)), close);
  for (const other of [...list.children]) {
    if (other.textContent === toast.textContent || list.children.length >= MOST) other.remove();
  }
  list.append(toast);
  setTimeout(() => toast.remove(), 1000 * seconds);
}

export function tell(message: string): void {
  show(message, "", 5);
}

export function warn(message: string): void {
  show(message, "warning", 15);
}
