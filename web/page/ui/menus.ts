/** The menus of examples, of stored works and of files. */

import type { Example, Shelf } from "../generated";
import { difference } from "../work/identity";
import type { Autosave } from "../work/autosave";
import type { Stored } from "../work/storage";
import { type File, readWork } from "../work/work";
import { button, element, find, icon, prose, refill } from "./dom";

const LONGEST_DISTINCTION = 80;

function entry(title: string, detail: string, choose: () => void): HTMLElement {
  const item = button({ class: "entry" }, choose, element("b", {}, title), element("small", {}, ...prose(detail)));
  item.addEventListener("click", () => item.closest<HTMLElement>("[popover]")?.hidePopover());
  return item;
}

export function showExamples(shelves: Shelf[], choose: (example: Example) => void): void {
  const item = (example: Example): HTMLElement =>
    entry(example.name.replace(".syn", "").replaceAll("_", " "), example.summary, () => choose(example));
  const sections = shelves.map(({ heading, examples }) =>
    element("section", {}, element("h2", {}, heading), ...examples.map(item)),
  );
  sections[0].querySelector("button")?.toggleAttribute("autofocus");
  find("examples").replaceChildren(...sections);
}

/** What tells a record from the newest other one of its title, if there is any. */
function distinction(record: Stored, records: Stored[]): string[] {
  const other = records.find((own) => own !== record && own.title === record.title);
  try {
    const text = other && difference(readWork(record.work), readWork(other.work));
    return text === undefined ? [] : [text.slice(0, LONGEST_DISTINCTION)];
  } catch {
    // Opening it says why it cannot be read.
    return [];
  }
}

export async function showWorks(autosave: Autosave, open: (record: Stored) => void): Promise<void> {
  const item = (record: Stored): HTMLElement => {
    const time = new Date(record.saved).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
    if (autosave.isOpen(record))
      return element(
        "li",
        {},
        entry(record.title, "Open now", () => undefined),
      );
    const remove = (): void => {
      if (!confirm(`Delete “${record.title}” of ${time} for good?`)) return;
      void autosave.remove(record).then(() => showWorks(autosave, open));
    };
    const bin = button(
      { class: "quiet", "aria-label": `Delete ${record.title}`, title: "Delete" },
      remove,
      icon("close"),
    );
    const choose = entry(record.title, [time, ...distinction(record, records)].join(", "), () => open(record));
    return element("li", {}, choose, bin);
  };
  const records = (await autosave.list()).filter((record) => record.isOwn);
  find("works").replaceChildren(...records.map(item));
}

export function showFiles(files: File[], remove: (file: File) => void): void {
  const item = (file: File): HTMLElement => {
    const bin = button({ "aria-label": `Remove ${file.path}`, title: "Remove" }, () => remove(file), icon("close"));
    return element("li", {}, element("span", {}, file.path), bin);
  };
  refill(find("files"), files.map(item));
}
