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
