/** Searches the manual. */

import { element } from "./dom";

const MOST_RESULTS = 40;
const EXCERPT_LENGTH = 140;

/** The text under one heading. */
interface Section {
  page: string;
  pageTitle: string;
  anchor: string;
  heading: string;
  text: string;
}

function sectionsOf([page, html]: [string, string]): Section[] {
  const sections: Section[] = [];
  for (const block of new DOMParser().parseFromString(html, "text/html").body.children) {
    const anchor = block.getAttribute("data-anchor");
    const text = block.textContent;
    const last = sections.at(-1);
    if (anchor !== null)
      sections.push({ page, pageTitle: sections[0]?.heading ?? text, anchor, heading: text, text: "" });
    else if (last) last.text += `${text} `;
  }
  return sections;
}

/** So that "low-pass" finds `lowpass`. */
function folded(text: string): string {
  return text.toLowerCase().replaceAll("-", "");
}

function result({ page, pageTitle, anchor, heading, text }: Section, word: string): HTMLElement {
  const start = Math.max(0, text.toLowerCase().indexOf(word) - EXCERPT_LENGTH / 4);
  const excerpt = `${start > 0 ? "…" : ""}${text.slice(start, start + EXCERPT_LENGTH)}…`;
  const link = element("a", { href: "#", "data-page": page, "data-heading": anchor }, heading);
  return element("p", { class: "result" }, link, ` in ${pageTitle}`, element("small", {}, excerpt));
}

export class Search {
  private sections: Section[];

  /** It takes HTML by the page's path. */
  constructor(pages: Record<string, string>) {
    this.sections = Object.entries(pages).flatMap(sectionsOf);
  }

  /** The sections that have all the words. Those whose heading is or has the query come first. */
  results(query: string): HTMLElement[] {
    const wanted = folded(query.trim());
    const words = wanted.split(/\s+/);
    const hasAll = ({ heading, text }: Section): boolean =>
      words.every((word) => folded(`${heading} ${text}`).includes(word));
    const rank = ({ heading }: Section): number =>
      Number(folded(heading) === wanted) + Number(words.some((word) => folded(heading).includes(word)));
    const found = this.sections.filter(hasAll).sort((one, other) => rank(other) - rank(one));
    if (found.length === 0) return [element("p", {}, `The manual has nothing on “${query}”.`)];
    return found.slice(0, MOST_RESULTS).map((section) => result(section, words[0]));
  }
}
