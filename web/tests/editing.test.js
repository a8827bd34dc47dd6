import assert from "node:assert/strict";
import { test } from "node:test";

import { amplitude, near, rises } from "./support/signal.js";
import { eventually, link, playing, SYNTH, visit } from "./support/visit.js";

test("a held note outlives an edit, without a break in its phase", async (t) => {
  const user = await playing(t, SYNTH);
  await user.page.keyboard.down("KeyH");
  await user.hears(440, (0.5 * 100) / 127);
  const mark = await user.now();
  await user.write(SYNTH.replace("0.5", "0.25"));
  await user.hears(440, (0.25 * 100) / 127);
  const sound = await user.since(mark);
  const frames = rises(sound);
  for (const [index, frame] of frames.slice(1).entries()) near(frame - frames[index], sound.rate / 440, 0.05);
});

test("an echo outlives an edit", async (t) => {
  const patch = (level) => `voice keys { if trigger then 1.0 else 0.0 }
    ring = keys + ring @ 5000;
    process = ${level} * ring;`;
  const user = await playing(t, patch(0.25));
  await user.listen();
  await user.page.keyboard.press("KeyA");
  await eventually(async () => assert.ok(rises(await user.listen(), 0.2).length > 0));
  const mark = await user.now();
  await user.write(patch(0.5));
  await eventually(async () => assert.ok(rises(await user.listen(), 0.49).length > 0));
  const frames = rises(await user.since(mark), 0.01).map(Math.ceil);
  assert.deepEqual(new Set(frames.slice(1).map((frame, index) => frame - frames[index])), new Set([5000]));
});

test("an error shows in place while the sound goes on, and its fix mends it", async (t) => {
  const user = await playing(t, "process = 0.25 * sine(330hz);");
  await user.hears(330, 0.25);
  await user.write("// ♪ 𝄞\nprocess = 0.25 * sinee(550hz);");
  const mark = user.page.locator(".cm-lintRange-error");
  assert.equal(await mark.textContent(), "sinee");
  await user.shows("#problems", "Line 2");
  await user.shows("#verdict", "The last good patch plays");
  near(amplitude(await user.listen(0.5), 330), 0.25, 0.002);
  await mark.hover();
  await user.page.locator(".cm-diagnosticAction").click();
  await user.hears(550, 0.25);
  await mark.waitFor({ state: "detached" });
});

test("the editor colours, explains, completes and formats", async (t) => {
  const user = await visit(t, link("process=0.1*lowpass(noise(),1khz);"));
  const { page } = user;
  await user.shows(".syn-number", "1khz");
  await page.locator(".syn-function", { hasText: "lowpass" }).hover();
  await user.shows(".cm-tooltip-hover", "cutoff");
  await user.press("Format");
  await user.shows(".cm-content", "process = 0.1 * lowpass(noise(), 1khz);");
  await user.write("process = ");
  await page.keyboard.type("ping_p");
  await page.getByRole("option", { name: "ping_pong" }).click();
  await page.keyboard.type("(");
  await user.shows(".cm-tooltip.help pre", "ping_pong(");
});

test("a patch of the tutorial plays at a click, and the library's pages open", async (t) => {
  const user = await playing(t, "process = 0;");
  await user.press("Learn");
  await user.page.getByRole("button", { name: "Try it" }).first().click();
  await eventually(async () => assert.ok(amplitude(await user.listen(), 440) > 0.05));
  await user.page.locator("#chapters").getByRole("link", { name: "Library" }).click();
  await user.page.locator("#article").getByRole("link", { name: "Filters", exact: true }).click();
  await user.shows('#article [data-anchor="lowpass"]', "lowpass");
});

test("over 500 edits, memory levels off and the audio thread allocates nothing", async (t) => {
  const patch = (edit) => `param edit${edit} = 0.25 in 0..1;\nprocess = edit${edit} * (sine(330hz) @ ${9000 + edit});`;
  const user = await visit(t, link(patch(0)));
  const { page } = user;
  const watchInstances = () => {
    self.instances = [];
    WebAssembly.Instance = class extends WebAssembly.Instance {
      constructor(...values) {
        super(...values);
        self.instances.push(this.exports);
      }
    };
  };
  for (const worker of page.workers()) await worker.evaluate(watchInstances);
  await user.play();
  const sizes = () => self.instances.flatMap(({ memory, live_bytes }) => [memory.buffer.byteLength, live_bytes()]);
  const editUpTo = async (first, last) => {
    for (let edit = first; edit <= last; edit++) {
      await user.write(patch(edit));
      await page.keyboard.press("Control+Enter");
      await page.waitForFunction((name) => document.querySelector(`[aria-label="${name}"]`), `edit${edit}`);
    }
    await user.hears(330, 0.25);
    await user.listen(0.5);
    const builder = (await Promise.all(page.workers().map((worker) => worker.evaluate(sizes)))).flat();
    return { builder, stage: await page.evaluate(() => window.askWorklet(false)) };
  };
  const early = await editUpTo(1, 100);
  const late = await editUpTo(101, 500);
  t.diagnostic(JSON.stringify({ early, late }));
  // The builder and its trial instance each have a memory, and what is live in it. That includes the last reply, of up to 40 kB.
  assert.equal(late.builder.length, 4);
  for (const index of [1, 3]) near(late.builder[index], early.builder[index], 64 << 10);
  for (const index of [0, 2]) near(late.builder[index], early.builder[index], 4 << 20);
  near(late.stage.slots, early.stage.slots, 16);
  assert.equal(late.stage.allocated, 0);
  assert.deepEqual(await page.evaluate(() => window.askWorklet(true)), { error: "RuntimeError" });
});

test("a patch can be typed as it is printed", async (t) => {
  const user = await visit(t, link("\n"));
  await user.write(" ");
  await user.page.keyboard.press("Backspace");
  await user.page.keyboard.type("voice v {\nsine(440) * 0.1\n}\nprocess = v;");
  assert.equal(await user.text(), "voice v {\n    sine(440) * 0.1\n}\nprocess = v;");
});

test("Enter ends a line, and Tab takes a completion", async (t) => {
  const user = await visit(t, link("\n"));
  const { page } = user;
  await user.write("a = ");
  await page.keyboard.type("vol");
  await page.getByRole("option", { name: "convolve" }).waitFor();
  // The editor takes no key in the first moments of a list.
  await page.waitForTimeout(200);
  await page.keyboard.type("\nping_p");
  await page.getByRole("option", { name: "ping_pong" }).waitFor();
  await page.waitForTimeout(200);
  await page.keyboard.press("Tab");
  assert.equal(await user.text(), "a = vol\nping_pong");
});

test("a module's name and a dot open its completions", async (t) => {
  const user = await visit(t, link('import "fx.syn" as fx;\nprocess = 0;'));
  await user.drop("fx.syn", Buffer.from("fn wobble(x) { x }"));
  await user.shows("#files", "fx.syn");
  await user.write('import "fx.syn" as fx;\nprocess = fx');
  await user.page.keyboard.type(".");
  await user.page.getByRole("option", { name: "wobble" }).waitFor();
});

test("formatting leaves the cursor where it is, and tells of errors", async (t) => {
  const user = await visit(t, link("process = 0;"));
  await user.write("a=1;\nprocess=a*0;");
  await user.page.keyboard.press("ArrowLeft");
  await user.page.keyboard.press("Shift+Alt+f");
  await user.shows(".cm-content", "a = 1;");
  await user.page.keyboard.type(".5");
  assert.equal(await user.text(), "a = 1;\nprocess = a * 0.5;\n");
  await user.write("process = (");
  await user.shows("#verdict", "Play starts the last good patch");
  await user.page.keyboard.press("Shift+Alt+f");
  await user.shows("#toasts", "The patch has errors");
});

test("a double click applies a fix once", async (t) => {
  const user = await visit(t, link("a = 1\nprocess = a;"));
  await user.page.locator(".cm-lintRange-error, .cm-lintPoint-error").first().waitFor({ state: "attached" });
  await user.page.getByRole("textbox", { name: "Patch", exact: true }).press("Control+Shift+KeyM");
  await user.page.locator(".cm-panel-lint .cm-diagnosticAction").dblclick();
  assert.equal(await user.text(), "a = 1;\nprocess = a;");
});

test("each common slip has a mark and a fix", async (t) => {
  const user = await visit(t, link(SYNTH));
  const { page } = user;
  for (const [wrong, label, right] of [
    ["process = echo(_, 2sec);", "Replace 2sec with 2s", "process = echo(_, 2s);"],
    ["process = lowpass(_, 4k);", "Replace 4k with 4khz", "process = lowpass(_, 4khz);"],
    ["process = echo(_, 200msec);", "Replace 200msec with 200ms", "process = echo(_, 200ms);"],
    [
      "top = 300ms;\nprocess = lowpass(_, top);",
      "Replace 300ms with 300hz",
      "top = 300hz;\nprocess = lowpass(_, top);",
    ],
    ["procces = 0;", "Replace procces with process", "process = 0;"],
    ['import "sine.syn"\nprocess = 0;', "Insert ;", 'import "sine.syn";\nprocess = 0;'],
    ['param w = "a" in ["a", "b"]\nprocess = w;', "Insert ;", 'param w = "a" in ["a", "b"];\nprocess = w;'],
  ]) {
    await user.write(wrong);
    const fix = page.locator(".cm-tooltip .cm-diagnosticAction", { hasText: label });
    await eventually(async () => {
      await page.mouse.move(0, 0);
      await page.locator(".cm-lintRange-error").hover({ timeout: 1000 });
      await fix.waitFor({ timeout: 1000 });
    });
    if (wrong.startsWith("top")) assert.equal(await page.locator(".cm-lintRange-hint").textContent(), "300ms");
    await fix.click();
    assert.equal(await user.text(), right);
  }
});

test("in the list of errors, a fix's key is underlined within its word", async (t) => {
  const user = await visit(t, link("a = 1\nprocess = a;"));
  await user.page.locator(".cm-lintRange-error").click();
  await user.page.keyboard.press("Control+Shift+M");
  const gap = await user.page.locator(".cm-panel .cm-diagnosticAction u").evaluate((letter) => {
    const rest = new Range();
    rest.selectNode(letter.nextSibling);
    return rest.getBoundingClientRect().left - letter.getBoundingClientRect().right;
  });
  near(gap, 0, 1);
});
