/** The tutorial and the reference, with a button on each patch. */

import { textAsset } from "../assets";
import type { Language } from "../editor/language";
import { button, element, find } from "./dom";

export class Manual {
  /** HTML by the page's path. The build makes it from `docs`, so it is no stranger's. */
  private pages?: Promise<Record<string, string>>;

  constructor(
    private language: Language,
    private open: (name: string, text: string) => void,
  ) {
    find("learn").onclick = () => void this.toggle(find("manual").hidden);
    find("close-manual").onclick = () => void this.toggle(false);
    find("manual").onkeydown = ({ key }) => {
      if (key === "Escape") void this.toggle(false);
    };
    find("manual").onclick = (event) => {
      const link = (event.target as Element).closest<HTMLElement>("[data-page]");
      if (!link) return;
      event.preventDefault();
      void this.show(link.dataset.page ?? "", link.dataset.heading);
    };
  }

  private async toggle(isOpen: boolean): Promise<void> {
    find("manual").hidden = !isOpen;
    find("learn").ariaExpanded = String(isOpen);
    find(isOpen ? "article" : "learn").focus();
    if (isOpen && !this.pages) await this.show("tutorial");
  }

  private async show(page: string, heading?: string): Promise<void> {
    this.pages ??= textAsset("manual.json").then((text) => JSON.parse(text) as Record<string, string>);
    const article = find("article");
    article.innerHTML = (await this.pages)[page];
    for (const tab of find("chapters").querySelectorAll("a")) {
      tab.ariaCurrent = String(page.startsWith(tab.dataset.page ?? ""));
    }
    let name = page;
    for (const block of article.querySelectorAll<HTMLElement>("h2, h3, pre.patch")) {
      if (block.dataset.anchor) name = block.dataset.anchor;
      else void this.adorn(block, `${name}.syn`);
    }
    article.scrollTop = 0;
    article.focus();
    article.querySelector(`[data-anchor="${heading}"]`)?.scrollIntoView();
  }

  private async adorn(block: HTMLElement, name: string): Promise<void> {
    const text = `${block.textContent}\n`;
    const tryIt = (): void => {
      this.open(name, text);
      // On a narrow screen the manual hides the editor.
      if (find("manual").offsetWidth > 0.9 * innerWidth) void this.toggle(false);
    };
    block.before(button({ class: "try" }, tryIt, "Try it"));
    let end = 0;
    const spans = (await this.language.colours(text)).map(([kind, length]) => {
      end += length;
      return element("span", { class: `syn-${kind}` }, text.slice(end - length, end));
    });
    block.replaceChildren(...spans);
  }
}
