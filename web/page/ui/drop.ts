/** Takes files that are dropped on the page, or picked. */

import { find } from "./dom";

export function listenForFiles(take: (files: File[]) => void): void {
  const hasFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes("Files") === true;
  const drag = (event: DragEvent): void => {
    if (!hasFiles(event)) return;
    // The editor would take a dropped file for text.
    event.preventDefault();
    event.stopPropagation();
    find("drop").hidden = event.type === "drop" || (event.type === "dragleave" && event.relatedTarget === null);
    if (event.type === "drop") take([...(event.dataTransfer?.files ?? [])]);
  };
  for (const type of ["dragover", "dragleave", "drop"] as const) addEventListener(type, drag, { capture: true });

  const picker = find<HTMLInputElement>("picker");
  find("open").onclick = () => picker.click();
  picker.onchange = () => {
    take([...(picker.files ?? [])]);
    picker.value = "";
  };
}
