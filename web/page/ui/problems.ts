/** The lines under the editor, which say whether the text is what plays. */

import type { Problem } from "../generated";
import type { Track } from "../session";
import { button, element, find, prose, setText } from "./dom";

const MOST_SHOWN = 20;

interface Links {
  goTo: (line: number, column: number) => void;
  /** Opens a page of the manual at a problem's code. */
  explain: (page: string, code: string) => void;
}

export function showProblems(track: Track, isPlaying: boolean, { goTo, explain }: Links): void {
  const item = ({ isError, code, message, help, file, line, column }: Problem): HTMLElement => {
    const shown = element("li", { class: isError ? "error" : "warning" });
    if (file) shown.append(element("span", { class: "place" }, `${file}, line ${line}`));
    else if (line) shown.append(button({ class: "place" }, () => goTo(line, column ?? 1), `Line ${line}`));
    shown.append(element("p", {}, ...prose(message), element("small", {}, ...prose(help ?? ""))));
    if (code) shown.append(button({ class: "quiet" }, () => explain(isError ? "errors" : "warnings", code), "Explain"));
    return shown;
  };
  const hasErrors = track.problems.some((problem) => problem.isError);
  const isOld = hasErrors && track.goodText !== undefined && track.goodText !== track.layer.text;
  find("problems").replaceChildren(...track.problems.slice(0, MOST_SHOWN).map(item));
  find("verdict").classList.toggle("error", hasErrors);
  const lastGood = isPlaying ? "The last good patch plays" : "Play starts the last good patch";
  const verdict = isOld ? lastGood : hasErrors ? "Not playing" : "Edit, and the sound follows";
  setText(find("verdict"), verdict);
}
