/** Knobs, menus and switches, in their groups. */

import type { Control, Patch, Reading, Target } from "../generated";
import { button, element, find, option, prose, refill, setText, svg } from "./dom";

/** A drag of so many pixels crosses a knob's range, and ten times as many with Shift. */
const DRAG_PIXELS = 180;
const SHORTEST_PRESS_MILLISECONDS = 50;
const SWEEP_DEGREES = 270;
const ARC = "M 11.86 40.14 A 20 20 0 1 1 40.14 40.14";
const KEYS = new Map<string, Target>([
  ["ArrowUp", { steps: 1 }],
  ["ArrowRight", { steps: 1 }],
  ["ArrowDown", { steps: -1 }],
  ["ArrowLeft", { steps: -1 }],
  ["PageUp", { steps: 10 }],
  ["PageDown", { steps: -10 }],
  ["Home", { position: 0 }],
  ["End", { position: 1 }],
  ["Delete", "default"],
]);

interface Widget {
  root: HTMLElement;
  show(reading: Reading): void;
}

type Move = (target: Target) => void;

function labelled(control: Control, kind: string, ...parts: Node[]): HTMLElement {
  const caption = element("span", { class: "caption", "aria-hidden": true }, control.caption);
  return element("div", { class: `control ${kind}` }, caption, ...parts);
}

function knob(control: Control, move: Move): Widget {
  const fill = svg("path", { class: "fill", d: ARC, pathLength: "1" });
  const pointer = svg("path", { class: "pointer", d: "M 26 20 V 13" });
  const parts = [
    svg("path", { class: "track", d: ARC }),
    fill,
    svg("circle", { cx: "26", cy: "26", r: "14" }),
    pointer,
  ];
  const attributes = { role: "slider", tabindex: 0, "aria-label": control.caption, "data-key": control.index };
  const dial = element(
    "div",
    { ...attributes, class: "dial" },
    svg("svg", { viewBox: "0 0 52 48", "aria-hidden": "true" }, ...parts),
  );
  const entry = element("input", { "aria-label": `Type a value for ${control.caption}`, tabindex: -1, size: 6 });
  let shown: Reading = { position: 0, text: "" };

  dial.onpointerdown = (down) => {
    let { position } = shown;
    let last = down;
    dial.setPointerCapture(down.pointerId);
    dial.onpointermove = (event) => {
      const pixels = event.clientX - last.clientX + last.clientY - event.clientY;
      position = Math.min(1, Math.max(0, position + pixels / DRAG_PIXELS / (event.shiftKey ? 10 : 1)));
      last = event;
      if (pixels !== 0) move({ position });
    };
  };
  dial.onlostpointercapture = () => (dial.onpointermove = null);
  dial.ondblclick = () => move("default");
  dial.onkeydown = (event) => {
    const target = KEYS.get(event.key);
    if (target) move(target);
    else if (event.key === "Enter") entry.focus();
    else return;
    event.preventDefault();
  };
  entry.onfocus = () => entry.select();
  entry.onblur = () => {
    if (entry.value !== shown.text) move({ text: entry.value });
    entry.value = shown.text;
  };
  entry.onkeydown = (event) => {
    if (event.key === "Escape") entry.value = shown.text;
    if (event.key === "Escape" || event.key === "Enter") dial.focus();
  };

  const show = (reading: Reading): void => {
    const start = Math.min(reading.position, control.origin);
    shown = reading;
    fill.setAttribute("stroke-dasharray", `${Math.abs(reading.position - control.origin)} 2`);
    fill.setAttribute("stroke-dashoffset", String(-start));
    pointer.setAttribute("transform", `rotate(${SWEEP_DEGREES * (reading.position - 0.5)} 26 26)`);
    dial.ariaValueNow = (100 * reading.position).toFixed();
    dial.ariaValueText = reading.text;
    if (document.activeElement !== entry) entry.value = reading.text;
    // It never shrinks, so that the knob does not shift to and fro under the hand.
    entry.size = Math.max(entry.size, reading.text.length);
  };
  return { root: labelled(control, "knob", dial, entry), show };
}

function menu(control: Control, move: Move): Widget {
  const options = control.choices.map(option);
  const select = element("select", { "aria-label": control.caption, "data-key": control.index }, ...options);
  select.onchange = () => move({ text: select.value });
  return { root: labelled(control, "choice", select), show: ({ text }) => (select.value = text) };
}

function toggle(control: Control, move: Move): Widget {
  const attributes = { role: "switch", "aria-label": control.caption, "data-key": control.index };
  const lever = button(attributes, () => move({ position: lever.ariaChecked === "true" ? 0 : 1 }));
  const value = element("span", { class: "value", "aria-hidden": true });
  const show = ({ position, text }: Reading): void => {
    lever.ariaChecked = String(position > 0);
    setText(value, text);
  };
  return { root: labelled(control, "toggle", lever, value), show };
}

/** It is on while it is held, and for long enough that even a tap is heard. */
function pushButton(control: Control, move: Move): Widget {
  const pad = element("button", { class: "pad", "aria-label": control.caption, "data-key": control.index });
  let pressedAt: number | undefined;
  let timer: number | undefined;
  const press = (): void => {
    clearTimeout(timer);
    pressedAt = performance.now();
    move({ position: 1 });
  };
  const release = (): void => {
    if (pressedAt === undefined) return;
    timer = window.setTimeout(() => move({ position: 0 }), pressedAt + SHORTEST_PRESS_MILLISECONDS - performance.now());
    pressedAt = undefined;
  };
  pad.onpointerdown = ({ pointerId }) => {
    pad.setPointerCapture(pointerId);
    press();
  };
  pad.onkeydown = ({ key, repeat }) => {
    if (!repeat && (key === "Enter" || key === " ")) press();
  };
  pad.onlostpointercapture = pad.onkeyup = pad.onblur = release;
  return { root: labelled(control, "toggle", pad), show: ({ position }) => (pad.ariaPressed = String(position > 0)) };
}

function widgetFor({ isButton, isSwitch, choices }: Control): (control: Control, move: Move) => Widget {
  if (isButton) return pushButton;
  if (isSwitch) return toggle;
  return choices.length > 0 ? menu : knob;
}

export class Controls {
  private widgets: Widget[] = [];
  private layout = "";

  constructor(private move: (control: number, target: Target) => void) {}

  show(patch?: Patch): void {
    const layout = JSON.stringify(patch?.groups ?? null);
    // A reload must not take a knob from under the hand.
    if (layout !== this.layout) this.arrange(patch);
    this.layout = layout;
    for (const [index, reading] of (patch?.controls.readings ?? []).entries()) this.widgets.at(index)?.show(reading);
  }

  private arrange(patch?: Patch): void {
    this.widgets = [];
    const make = (control: Control): HTMLElement => {
      this.widgets[control.index] = widgetFor(control)(control, (target) => this.move(control.index, target));
      return this.widgets[control.index].root;
    };
    const groups = (patch?.groups ?? []).map(({ heading, controls }) => {
      const title = heading ?? "Controls";
      const row = element("div", { class: "row" }, ...controls.map(make));
      return element("div", { class: "group", role: "group", "aria-label": title }, element("h2", {}, title), row);
    });
    const hint = element(
      "p",
      { class: "hint" },
      ...prose("Write `param level = 0.5 in 0..1;` and a knob appears here."),
    );
    refill(find("controls"), groups.length > 0 ? groups : [hint]);
  }
}
