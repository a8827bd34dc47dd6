/** The tutorial and the reference, with a button on each patch. */

import { textAsset } from "../assets";
import type { Language } from "../editor/language";
import { reason } from "../remote";
import { recall, remember } from "../work/tab-memory";
import { button, element, find } from "./dom";
import { Search } from "./search";

/** The reader's place outlasts a reload of the tab. */
const PLACE_KEY = "syntone manual";

/** A page, or the results of a search. */
interface Place {
  page: string;
  query?: string;
  /** In pixels. Until the place has been shown, it is the top or `heading`. */
  scroll?: number;
  heading?: string;
}

export class Manual {
  private article = find("article");
  private field = find<HTMLInputElement>("manual-search");
  /** HTML by the page's path. The build makes it from `docs`, so it is no stranger's. */
  private pages?: Record<string, string>;
  private search?: Search;
  private place = JSON.parse(recall(PLACE_KEY) ?? '{"page": "tutorial"}') as Place;
  /** The places that Back returns to, the latest last. */
  private history: Place[] = [];

  constructor(
    private language: Language,
    private open: (name: string, text: string) => void,
  ) {
    find("learn").onclick = () => (find("manual").hidden ? void this.read() : this.close());
    find("close-manual").onclick = () => this.close();
    find("manual-back").onclick = () => void this.back();
    find("manual").onkeydown = (event) => {
      if (event.key !== "Escape") return;
      event.preventDefault();
      if (event.target === this.field && this.field.value !== "") void this.searchFor("");
      else this.close();
    };
    find("manual").onclick = (event) => {
      const link = (event.target as Element).closest<HTMLElement>("[data-page]");
      if (!link) return;
      event.preventDefault();
      void this.openAt(link.dataset.page ?? "", link.dataset.heading);
    };
    this.field.oninput = () => void this.searchFor(this.field.value);
    addEventListener("pagehide", () => {
      this.noteScroll();
      remember(PLACE_KEY, JSON.stringify(this.place));
    });
  }

  /** With no heading, as from a chapter's tab, it goes on where the reader last left that page. */
  async openAt(page: string, heading?: string): Promise<void> {
    this.leave();
    const last = this.history.findLast((place) => place.page === page && place.query === undefined);
    const resumes = heading === undefined && last !== undefined;
    this.place = resumes ? { ...last } : { page, heading };
    await this.read();
  }

  private async searchFor(query: string): Promise<void> {
    const isSearching = this.place.query !== undefined;
    if (query.trim() === "") return isSearching ? this.back() : undefined;
    if (!isSearching) this.leave();
    this.place = { page: "", query };
    await this.show();
  }

  private async back(): Promise<void> {
    this.place = this.history.pop() ?? { page: "tutorial" };
    await this.show();
  }

  private leave(): void {
    this.noteScroll();
    this.history.push(this.place);
  }

  private noteScroll(): void {
    if (this.pages && !find("manual").hidden) this.place.scroll = this.article.scrollTop;
  }

  private setOpen(isOpen: boolean): void {
    find("manual").hidden = !isOpen;
    find("learn").ariaExpanded = String(isOpen);
  }

  private close(): void {
    this.noteScroll();
    this.setOpen(false);
    find("learn").focus();
  }

  private async read(): Promise<void> {
    this.setOpen(true);
    this.article.focus();
    await this.show();
  }

  private async show(): Promise<void> {
    try {
      this.pages ??= JSON.parse(await textAsset("manual.json")) as Record<string, string>;
    } catch (error) {
      const retry = button({}, () => void this.read(), "Try again");
      return this.article.replaceChildren(element("p", {}, `The manual cannot be loaded: ${reason(error)}.`), retry);
    }
    const { page, query, scroll, heading } = this.place;
    if (query === undefined) this.showPage(page, this.pages[page] ?? this.pages.tutorial);
    else this.article.replaceChildren(...(this.search ??= new Search(this.pages)).results(query));
    const headingTop = this.article.querySelector<HTMLElement>(`[data-anchor="${heading}"]`)?.offsetTop;
    this.article.scrollTop = scroll ?? headingTop ?? 0;

    this.field.value = query ?? "";
    find<HTMLButtonElement>("manual-back").disabled = this.history.length === 0;
    for (const tab of find("chapters").querySelectorAll("a")) {
      tab.ariaCurrent = String(page.startsWith(tab.dataset.page ?? ""));
    }
  }

  private showPage(page: string, html: string): void {
    this.article.innerHTML = html;
    const carried = document.getElementById("faust-licences")?.textContent;
    if (page === "licences" && carried) this.article.querySelector("h1")?.after(element("pre", {}, carried));
    let name = page;
    for (const block of this.article.querySelectorAll<HTMLElement>("h2, h3, pre.patch")) {
      if (block.dataset.anchor) name = block.dataset.anchor;
      else void this.adorn(block, `${name}.syn`);
    }
  }

  private async adorn(block: HTMLElement, name: string): Promise<void> {
    const text = `${block.textContent}\n`;
    block.before(button({ class: "try" }, () => this.open(name, text), "Try it"));
    let end = 0;
    const spans = (await this.language.colours(text)).map(([kind, length]) => {
      end += length;
      return element("span", { class: `syn-${kind}` }, text.slice(end - length, end));
    });
    block.replaceChildren(...spans);
  }
}
