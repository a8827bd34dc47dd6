import assert from "node:assert/strict";
import { test } from "node:test";

import { keyPitch, near, pitch } from "./support/signal.js";
import { eventually, link, SYNTH, visit } from "./support/visit.js";

test("on a phone it fits the width, and the piano plays under a finger", async (t) => {
  const user = await visit(t, "", { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true });
  const { page } = user;
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  await user.go(link(SYNTH));
  await user.shows(".cm-content", "0.5 * velocity");
  await user.play();
  const { x, y, width, height } = await page.locator('.key[data-note="64"]').boundingBox();
  const screen = await page.context().newCDPSession(page);
  const touchPoints = [{ x: x + width / 2, y: y + 0.9 * height }];
  await screen.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints });
  await eventually(async () => near(pitch(await user.listen()), keyPitch(64), 0.05));
  await screen.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await user.hearsSilence();
});

test("the keyboard alone reaches everything, and everything has a name", async (t) => {
  const { page } = await visit(t);
  await page.getByRole("slider").first().waitFor();
  const reached = [];
  while (reached.length < 60 && reached.at(-1) !== "piano") {
    await page.keyboard.press("Tab");
    reached.push(await page.evaluate(() => document.activeElement.id || document.activeElement.ariaLabel));
  }
  for (const name of ["play", "share", "Patch", "Chaos", "loop", "piano"])
    assert.ok(reached.includes(name), `${name} is not in ${reached}`);
  const tree = await page.locator("body").ariaSnapshot();
  assert.doesNotMatch(tree, /- (button|slider|textbox|combobox|switch|spinbutton|img|meter)\b(?! ")/);
});

test("it follows light and dark", async (t) => {
  const { page } = await visit(t);
  const brightness = async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    return page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]));
  };
  assert.ok((await brightness("light")) > 200 && (await brightness("dark")) < 50);
});

const WORDY = `
param a = 12345 in 0..99999 with label = "Resonance of the second filter", unit = "semitones", group = "A long name for a group of controls on a phone";
param b = "band-limited sawtooth with sync" in ["band-limited sawtooth with sync", "sine"] with label = "Waveform of oscillator two";
param c = true with label = "Unbreakable_and_rather_long_caption";
${Array.from({ length: 30 }, (_, index) => `param p${index} = 0 in 0..1;`).join("\n")}
process = 0 * (a + b + c + ${Array.from({ length: 30 }, (_, index) => `p${index}`).join(" + ")});`;

test("at a width of 390 px nothing is cut or covered", async (t) => {
  const user = await visit(t, link(WORDY), { viewport: { width: 390, height: 844 }, hasTouch: true });
  const { page } = user;
  await page.getByRole("slider").first().waitFor();
  const cut = await page.locator(".caption, .control input, .control select, .group h2").evaluateAll((parts) => {
    const ruler = document.createElement("canvas").getContext("2d");
    const isCut = (part) => {
      ruler.font = getComputedStyle(part).font;
      const needed = part.value === undefined ? part.scrollWidth : ruler.measureText(part.value).width;
      return needed > part.clientWidth || part.getBoundingClientRect().right > innerWidth;
    };
    return parts.filter(isCut).map((part) => part.value ?? part.textContent);
  });
  assert.deepEqual([cut, await page.evaluate(() => document.documentElement.scrollWidth)], [[], 390]);

  const isOnTop = (part) => {
    const { left, top, width, height } = part.getBoundingClientRect();
    return part.contains(document.elementFromPoint(left + width / 2, top + height / 2));
  };
  await page.keyboard.press("KeyA");
  await user.shows("#toasts", "Press Play first");
  for (const button of await page.locator("header button").all()) assert.ok(await button.evaluate(isOnTop));

  // Play stays in reach in a bar of its own, under which nothing shows.
  await page.getByRole("slider", { name: "p29" }).scrollIntoViewIfNeeded();
  await page.evaluate(() => scrollBy(0, 200));
  const [play, header] = await Promise.all(["#play", "header"].map((part) => page.locator(part).boundingBox()));
  assert.ok(play.y >= 0 && play.y + play.height <= header.y + header.height && header.width === 390);
  assert.ok(await page.locator("#play").evaluate(isOnTop));
});
