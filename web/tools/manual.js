// @ts-check
/** Turns the docs into the HTML of the page's manual. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { Marked } from "marked";

const DOCS = new URL("../../docs/", import.meta.url);
const LIBRARY = readdirSync(new URL("library", DOCS)).map((name) => `library/${posix.basename(name, ".md")}`);
const REFERENCE = ["language", "voices", "controls", "equations", "samples"];
const PAGES = ["tutorial", ...REFERENCE, "library", "errors", "warnings", "faust", "web", ...LIBRARY];
/** The tutorial's own is about the terminal. */
const TUTORIAL_OPENING = `# Tutorial

This tutorial goes from one sine wave to an instrument made from a differential equation.
It assumes some knowledge of music, and a little maths.
Press **Play**, with the volume low, and then **Try it** at each step. Change any number, and the sound follows.
`;

/** @param {string} text */
function escape(text) {
  return text.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

/**
 * The page has the files of `examples`. A patch that shows off a damaged or a missing file cannot be tried there.
 * @param {string} patch
 */
function hasItsFiles(patch) {
  const paths = [...patch.matchAll(/"([^"]+\.(?:syn|wav|scl))"/g)];
  return paths.every(([, path]) => existsSync(new URL(`../examples/${path}`, DOCS)));
}

/** @param {string} page */
function render(page) {
  const marked = new Marked({
    renderer: {
      heading({ tokens, depth, text }) {
        const anchor = text
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-");
        return `<h${depth} data-anchor="${anchor}">${this.parser.parseInline(tokens)}</h${depth}>`;
      },
      code({ text, lang }) {
        const isPatch = (lang === "syn" || lang === "syn,fails") && hasItsFiles(text);
        return `<pre${isPatch ? ' class="patch"' : ""}>${escape(text)}</pre>`;
      },
      link({ href, tokens }) {
        const [path, heading = ""] = href.split("#");
        if (path === "../NOTICES.txt") return `<a href="#" data-page="licences">${this.parser.parseInline(tokens)}</a>`;
        const target = path === "" ? page : posix.join(posix.dirname(page), path).replace(/\.md$/, "");
        const text = this.parser.parseInline(tokens);
        return PAGES.includes(target)
          ? `<a href="#" data-page="${target}" data-heading="${heading}">${text}</a>`
          : text;
      },
      image: () => "",
      html: () => "",
    },
  });
  const text = readFileSync(new URL(`${page}.md`, DOCS), "utf8");
  return marked.parse(page === "tutorial" ? TUTORIAL_OPENING + text.slice(text.indexOf("\n## ")) : text, {
    async: false,
  });
}

/** @param {string} notices The manual goes into every export, so the licences go with it. */
export function manual(notices) {
  const licences = `<h1>Licences</h1><pre>${escape(notices)}</pre>`;
  return JSON.stringify({ ...Object.fromEntries(PAGES.map((page) => [page, render(page)])), licences });
}
