/** CodeMirror, with a text and an undo history for each layer. */

import { closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, indentOnInput, indentService, indentUnit } from "@codemirror/language";
import { lintKeymap } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState, type Extension } from "@codemirror/state";
import {
  drawSelection,
  EditorView,
  highlightActiveLine,
  highlightSpecialChars,
  keymap,
  lineNumbers,
} from "@codemirror/view";
import type { TextEdit } from "vscode-languageserver-types";

import type { Layer } from "../work/work";
import { colours } from "./colours";
import { filesChanged, help } from "./help";
import { type Language, offset, span } from "./language";

/** A pause in typing this long reloads the patch. */
const PAUSE_MILLISECONDS = 300;

export interface Listener {
  edited(text: string): void;
  paused(layer: Layer): void;
  /** Ctrl-Enter. */
  play(): void;
  /** Shift-Alt-F. */
  format(): void;
  /** Escape. */
  leave(): void;
}

const indentation = indentService.of((context, at) => {
  const line = context.lineAt(at, 1);
  const before =
    line.from === context.simulatedBreak ? context.lineAt(at, -1) : context.lineAt(Math.max(0, line.from - 1));
  const steps = Number(/[{[(]\s*$/.test(before.text)) - Number(/^\s*[}\])]/.test(line.text));
  return Math.max(0, context.lineIndent(before.from, -1) + steps * context.unit);
});

/** Where the start of a text ends once it is formatted. The formatter changes only spaces and commas. */
function placeAfter(start: string, formatted: string): number {
  const kept = /[^\s,]/g;
  const count = start.match(kept)?.length ?? 0;
  return ([...formatted.matchAll(kept)][count - 1]?.index ?? -1) + 1;
}

export class Editor {
  private view: EditorView;
  private layer?: Layer;
  /** With the text as the layer has it, whose line endings may be others. */
  private states = new WeakMap<Layer, { state: EditorState; text: string }>();
  private timer?: number;

  constructor(
    parent: HTMLElement,
    private language: Language,
    private listener: Listener,
  ) {
    this.view = new EditorView({ parent });
  }

  show(layer: Layer): void {
    this.language.setName(layer.name);
    let own = this.states.get(layer);
    if (own?.text !== layer.text) {
      own = { state: EditorState.create({ doc: layer.text, extensions: this.extensions(layer) }), text: layer.text };
      this.states.set(layer, own);
    } else if (layer === this.layer) {
      return;
    }
    this.layer = layer;
    this.view.setState(own.state);
    // A pause that the layer before is waiting for must still come.
    this.timer = undefined;
  }

  goTo(line: number, column: number): void {
    const anchor = offset(this.view.state.doc, { line: line - 1, character: column - 1 });
    this.view.dispatch({ selection: { anchor }, scrollIntoView: true });
    this.view.focus();
  }

  recheck(): void {
    this.language.forgetFiles();
    this.view.dispatch({ effects: filesChanged.of(null) });
  }

  async format(): Promise<void> {
    const { doc, selection } = this.view.state;
    const options = { tabSize: 4, insertSpaces: true };
    const edits = await this.language.request<TextEdit[]>("formatting", doc, { options });
    if (!edits?.length || this.view.state.doc !== doc) return;
    const changes = this.view.state.changes(
      edits.map(({ range, newText }) => ({ ...span(doc, range), insert: newText })),
    );
    const anchor = placeAfter(doc.sliceString(0, selection.main.head), changes.apply(doc).toString());
    this.view.dispatch({ changes, selection: { anchor }, scrollIntoView: true });
  }

  private follow(layer: Layer, state: EditorState, docChanged: boolean): void {
    if (docChanged) {
      this.listener.edited(state.doc.toString());
      clearTimeout(this.timer);
      this.timer = window.setTimeout(() => this.listener.paused(layer), PAUSE_MILLISECONDS);
    }
    this.states.set(layer, { state, text: layer.text });
  }

  private extensions(layer: Layer): Extension {
    const command = (action: () => unknown) => (): boolean => {
      action();
      return true;
    };
    return [
      lineNumbers(),
      history(),
      drawSelection(),
      highlightActiveLine(),
      highlightSpecialChars(),
      bracketMatching(),
      closeBrackets(),
      indentUnit.of("    "),
      indentation,
      indentOnInput(),
      EditorView.lineWrapping,
      // An apostrophe is a delay, and has no partner. A brace is closed lines later, by whoever types a patch as it is printed.
      EditorState.languageData.of(() => [
        { commentTokens: { line: "//" }, closeBrackets: { brackets: ["(", "[", '"'] }, indentOnInput: /^\s*}$/ },
      ]),
      EditorView.contentAttributes.of({ "aria-label": "Patch", "aria-description": "Escape leaves the editor." }),
      colours(this.language),
      help(this.language, PAUSE_MILLISECONDS),
      keymap.of([
        { key: "Mod-Enter", run: command(() => this.listener.play()) },
        { key: "Mod-s", run: command(() => this.listener.paused(layer)) },
        { key: "Shift-Alt-f", run: command(() => this.listener.format()) },
        ...closeBracketsKeymap,
        ...searchKeymap,
        ...lintKeymap,
        { key: "Escape", run: command(() => this.listener.leave()) },
        ...defaultKeymap,
        ...historyKeymap,
      ]),
      EditorView.updateListener.of(({ state, docChanged }) => this.follow(layer, state, docChanged)),
    ];
  }
}
