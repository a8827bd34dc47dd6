/** Colours the text by the compiler's own tokens. */

import { type Extension, RangeSetBuilder, StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, ViewPlugin } from "@codemirror/view";

import type { Language } from "./language";

/** A longer text would hold the page up at each key. */
const MOST_LETTERS = 200_000;

const recoloured = StateEffect.define<DecorationSet>();

const marks = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) => effects.find((effect) => effect.is(recoloured))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

async function recolour(view: EditorView, language: Language): Promise<void> {
  const { doc } = view.state;
  if (doc.length > MOST_LETTERS) return;
  const builder = new RangeSetBuilder<Decoration>();
  let end = 0;
  for (const [kind, length] of await language.colours(doc.toString())) {
    if (kind !== "name") builder.add(end, end + length, Decoration.mark({ class: `syn-${kind}` }));
    end += length;
  }
  if (view.state.doc === doc) view.dispatch({ effects: recoloured.of(builder.finish()) });
}

export function colours(language: Language): Extension {
  const watcher = ViewPlugin.define((view) => {
    void recolour(view, language);
    return { update: ({ docChanged }) => docChanged && void recolour(view, language) };
  });
  return [marks, watcher];
}
