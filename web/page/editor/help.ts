/** Errors with their fixes, hover, completion and signatures, from the language server. */

import {
  acceptCompletion,
  autocompletion,
  type Completion,
  type CompletionContext,
  completionKeymap,
  type CompletionResult,
} from "@codemirror/autocomplete";
import { type Action, type Diagnostic, linter } from "@codemirror/lint";
import { type Extension, Prec, StateEffect, StateField, type Text } from "@codemirror/state";
import { EditorView, hoverTooltip, keymap, showTooltip, type Tooltip } from "@codemirror/view";
import type * as lsp from "vscode-languageserver-types";

import { element, prose } from "../ui/dom";
import { type Language, position, span } from "./language";

export const filesChanged = StateEffect.define();
const signatureFound = StateEffect.define<Tooltip | null>();

/** By the protocol's numbers. */
const KINDS: Record<number, string> = { 3: "function", 6: "variable", 9: "namespace", 10: "property", 14: "keyword" };

/** The little Markdown that the server writes. It quotes the patch, so it must never become HTML. */
function markdown(content: unknown): HTMLElement {
  const made = element("div", { class: "help" });
  for (const [index, part] of (content as lsp.MarkupContent).value.split(/^```.*$/m).entries()) {
    const paragraphs = part.split(/\n\n|^- /m).filter((paragraph) => paragraph.trim() !== "");
    if (index % 2 === 1) made.append(element("pre", {}, part.trim()));
    else made.append(...paragraphs.map((paragraph) => element("p", {}, ...prose(paragraph))));
  }
  return made;
}

function fix(doc: Text, { title, edit }: lsp.CodeAction, start: number): Action {
  const edits = Object.values(edit?.changes ?? {})
    .flat()
    .map(({ range, newText }) => ({ ...span(doc, range), insert: newText }));
  // The list shows a fix until the next check, so a double click could apply it again.
  let isApplied = false;
  return {
    name: title.replaceAll("`", ""),
    // Typing elsewhere may have moved the error since.
    apply: (view, now) => {
      if (isApplied) return;
      isApplied = true;
      const changes = edits.map(({ from, to, insert }) => ({ from: from + now - start, to: to + now - start, insert }));
      view.dispatch({ changes });
      view.focus();
    },
  };
}

/** A missing `;` has no width, so the mark goes on the character before it, where it can be pointed at. */
function visibleSpan(doc: Text, range: lsp.Range): { from: number; to: number } {
  const { from, to } = span(doc, range);
  return { from: from === to ? Math.max(doc.lineAt(from).from, from - 1) : from, to };
}

/** The other places in the text that an error points to. */
function labels(doc: Text, { relatedInformation = [] }: lsp.Diagnostic): Diagnostic[] {
  return relatedInformation
    .filter(({ location }) => /^file:\/\/\/patch\.(syn|dsp)$/.test(location.uri))
    .map(({ location, message }) => ({
      ...span(doc, location.range),
      severity: "hint",
      message,
      renderMessage: () => element("span", {}, ...prose(message)),
    }));
}

async function diagnose(language: Language, doc: Text): Promise<Diagnostic[]> {
  const found = await language.check(doc);
  if (found.length === 0) return [];
  const whole = { range: { start: position(doc, 0), end: position(doc, doc.length) }, context: { diagnostics: [] } };
  const actions = (await language.request<lsp.CodeAction[]>("codeAction", doc, whole)) ?? [];
  const marks = found.map((diagnostic): Diagnostic => {
    const { from, to } = visibleSpan(doc, diagnostic.range);
    const message = diagnostic.message as string;
    const isOwn = (action: lsp.CodeAction): boolean =>
      JSON.stringify(action.diagnostics) === JSON.stringify([diagnostic]);
    return {
      from,
      to,
      severity: diagnostic.severity === 1 ? "error" : "warning",
      message,
      renderMessage: () => element("span", {}, ...prose(message)),
      actions: actions.filter(isOwn).map((action) => fix(doc, action, from)),
    };
  });
  return [...marks, ...found.flatMap((diagnostic) => labels(doc, diagnostic))];
}

async function complete(language: Language, context: CompletionContext): Promise<CompletionResult | null> {
  const { doc } = context.state;
  const word = context.matchBefore(/[\p{L}\p{N}_]+/u);
  const isAfterModule = context.matchBefore(/[\p{L}_][\p{L}\p{N}_]*\./u) !== null;
  if (!word && !isAfterModule && !context.explicit) return null;
  const items = await language.request<lsp.CompletionItem[]>("completion", doc, {
    position: position(doc, context.pos),
  });
  const option = ({ label, kind, detail, documentation }: lsp.CompletionItem): Completion => ({
    label,
    type: KINDS[kind ?? 0] ?? "enum",
    info: detail
      ? () => markdown({ value: `\`\`\`\n${detail}\n\`\`\`\n${(documentation as lsp.MarkupContent).value}` })
      : "",
  });
  return items && { from: word?.from ?? context.pos, options: items.map(option), validFor: /^[\p{L}\p{N}_]*$/u };
}

async function hover(language: Language, doc: Text, at: number): Promise<Tooltip | null> {
  const found = await language.request<lsp.Hover>("hover", doc, { position: position(doc, at) });
  if (!found) return null;
  const { from, to } = found.range ? span(doc, found.range) : { from: at, to: at };
  return { pos: from, end: to, create: () => ({ dom: markdown(found.contents) }) };
}

const signature = StateField.define<Tooltip | null>({
  create: () => null,
  update(shown, { effects, docChanged, selection, changes }) {
    const found = effects.find((effect) => effect.is(signatureFound));
    if (found) return found.value;
    if (!shown || (selection && !docChanged)) return null;
    return { ...shown, pos: changes.mapPos(shown.pos) };
  },
  provide: (field) => showTooltip.from(field),
});

async function showSignature(language: Language, view: EditorView): Promise<void> {
  const { doc, selection } = view.state;
  const { head } = selection.main;
  const help = await language.request<lsp.SignatureHelp>("signatureHelp", doc, { position: position(doc, head) });
  if (view.state.doc !== doc) return;
  if (!help) return view.dispatch({ effects: signatureFound.of(null) });
  const { label, parameters } = help.signatures[0];
  const [start, end] = (parameters?.[help.activeParameter ?? 0]?.label ?? [0, 0]) as [number, number];
  const parts = [label.slice(0, start), element("b", {}, label.slice(start, end)), label.slice(end)];
  const create = (): { dom: HTMLElement } => ({ dom: element("div", { class: "help" }, element("pre", {}, ...parts)) });
  view.dispatch({ effects: signatureFound.of({ pos: head, above: true, create }) });
}

export function help(language: Language, pause: number): Extension {
  return [
    linter((view) => diagnose(language, view.state.doc), {
      delay: pause,
      needsRefresh: ({ transactions }) =>
        transactions.some(({ effects }) => effects.some((own) => own.is(filesChanged))),
    }),
    autocompletion({ override: [(context) => complete(language, context)], defaultKeymap: false }),
    // Enter ends a line, even one whose last word begins some longer name.
    Prec.highest(
      keymap.of([...completionKeymap.filter(({ key }) => key !== "Enter"), { key: "Tab", run: acceptCompletion }]),
    ),
    hoverTooltip((view, at) => hover(language, view.state.doc, at), { hideOnChange: true }),
    signature,
    EditorView.focusChangeEffect.of(() => signatureFound.of(null)),
    EditorView.updateListener.of(({ docChanged, state, view }) => {
      const { head } = state.selection.main;
      const isWanted = state.field(signature) !== null || /[(,]/.test(state.sliceDoc(head - 1, head));
      if (docChanged && isWanted) void showSignature(language, view);
    }),
  ];
}
