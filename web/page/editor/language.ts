/** The language server, in its worker. */

import type { Text } from "@codemirror/state";
import type { Diagnostic, Position, Range } from "vscode-languageserver-types";

import type { Reply } from "../protocol";
import type { Remote } from "../remote";
import { isFaust } from "../work/work";

export function position(doc: Text, offset: number): Position {
  const line = doc.lineAt(offset);
  return { line: line.number - 1, character: offset - line.from };
}

export function offset(doc: Text, { line, character }: Position): number {
  if (line >= doc.lines) return doc.length;
  const { from, to } = doc.line(line + 1);
  return Math.min(to, from + character);
}

export function span(doc: Text, { start, end }: Range): { from: number; to: number } {
  return { from: offset(doc, start), to: offset(doc, end) };
}

/** A text that is too much for the server gets no help. The builder says why, under the editor. */
export class Language {
  /** Its ending tells the server which language the text is in. */
  uri = "file:///patch.syn";
  private checked?: { doc: Text; diagnostics: Promise<Diagnostic[]> };

  constructor(private remote: Remote) {}

  setName(name: string): void {
    const uri = isFaust(name) ? "file:///patch.dsp" : "file:///patch.syn";
    if (uri === this.uri) return;
    const params = { textDocument: { uri: this.uri } };
    this.remote.ask({ ask: "notify", method: "textDocument/didClose", params }).catch(() => []);
    this.uri = uri;
    this.forgetFiles();
  }

  forgetFiles(): void {
    this.checked = undefined;
  }

  colours(text: string): Promise<Reply<"colours">> {
    return this.remote.ask({ ask: "colours", text }).catch(() => []);
  }

  check(doc: Text): Promise<Diagnostic[]> {
    if (this.checked?.doc !== doc) {
      const params = { textDocument: { uri: this.uri, text: doc.toString() } };
      const reply = this.remote.ask({ ask: "notify", method: "textDocument/didOpen", params });
      const diagnostics = reply.then(([own]) => (own as { diagnostics: Diagnostic[] }).diagnostics);
      this.checked = { doc, diagnostics: diagnostics.catch(() => []) };
    }
    return this.checked.diagnostics;
  }

  async request<Result>(method: string, doc: Text, fields: object): Promise<Result | null> {
    void this.check(doc);
    const params = { textDocument: { uri: this.uri }, ...fields };
    const reply = this.remote.ask({
      ask: "query",
      method: `textDocument/${method}`,
      params,
    });
    return reply.then(({ result }) => result as Result | null).catch(() => null);
  }
}
