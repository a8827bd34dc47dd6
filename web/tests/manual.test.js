import assert from "node:assert/strict";
import { test } from "node:test";

import { peak } from "./support/signal.js";
import { eventually, link, playing, SYNTH, visit } from "./support/visit.js";

function chapter(user, name) {
  return user.page.locator("#chapters").getByRole("link", { name }).click();
}

function scroll(user) {
  return user.page.locator("#article").evaluate((article) => Math.round(article.scrollTop));
}

test("the plots and the manual are both in sight, on any screen", async (t) => {
  const user = await visit(t);
  await user.press("Learn");
  await user.shows("#article", "Try it");
  for (const [width, height] of [
    [1440, 900],
    [1024, 768],
    [390, 844],
  ]) {
    await user.page.setViewportSize({ width, height });
    for (const id of ["scope", "spectrum", "portrait", "article"]) {
      const isInSight = (part) => {
        const { left, top, width, height } = part.getBoundingClientRect();
        const inMiddle = document.elementFromPoint(left + width / 2, top + height / 2);
        return height > 25 && part.closest(".card").contains(inMiddle);
      };
      assert.ok(await user.page.locator(`#${id}`).evaluate(isInSight), `${id} at ${width}`);
    }
  }
});

test("it has search and Back, and keeps the reader's place", async (t) => {
  const user = await visit(t);
  const { page } = user;
  await user.press("Learn");
  await user.shows("#article", "Try it");
  await page.locator("#article").evaluate((article) => (article.scrollTop = 900));
  await page.getByRole("searchbox").pressSequentially("Ping_pong");
  await page.locator(".result a").first().click();
  const heading = page.locator('[data-anchor="ping_pong"]');
  const [top, frame] = await Promise.all([heading.boundingBox(), page.locator("#article").boundingBox()]);
  assert.ok(Math.abs(top.y - frame.y) < 30);
  await user.press("Back");
  await user.shows(".result", "ping_pong");
  await user.press("Back");
  assert.equal(await scroll(user), 900);

  for (const name of ["Errors", "Warnings", "Faust"]) {
    await chapter(user, name);
    await user.shows("#article h1", name);
  }
  await chapter(user, "Tutorial");
  assert.equal(await scroll(user), 900);
  for (const leave of [() => user.press("Close the manual"), () => user.reload()]) {
    await leave();
    await user.press("Learn");
    await eventually(async () => assert.equal(await scroll(user), 900));
  }
});

test("an error leads to its explanation", async (t) => {
  const user = await visit(t, link("process = sinee(1);"));
  await user.press("Explain");
  const heading = await user.page.locator('[data-anchor="unknown-name"]').boundingBox();
  assert.ok(Math.abs(heading.y - (await user.page.locator("#article").boundingBox()).y) < 30);
});

test("after a failed load it says so, and tries again", async (t) => {
  const user = await visit(t, "", { serviceWorkers: "block" });
  await user.page.route("**/manual.json", (route) => route.abort(), { times: 1 });
  await user.press("Learn");
  await user.shows("#article", "cannot be loaded");
  await user.press("Try again");
  await user.shows("#article", "Try it");
});

test("every patch that names a file has it, and an effect is heard", async (t) => {
  const user = await playing(t, SYNTH);
  const { page } = user;
  await user.press("Learn");
  let tried = 0;
  for (const name of ["Tutorial", "Language", "Samples", "Errors", "Warnings"]) {
    await chapter(user, name);
    await user.shows("#article h1", new RegExp(name, "i"));
    for (const block of await page.locator("pre.patch", { hasText: /\.(wav|scl|syn)"/ }).all()) {
      await block.locator("xpath=preceding-sibling::button[1]").click();
      await user.shows(".cm-content", (await block.textContent()).split("\n")[0]);
      await user.listen(0.3);
      assert.equal(await page.locator("#problems").textContent(), "");
      tried++;
    }
  }
  assert.ok(tried >= 7, `${tried}`);
  await page.getByRole("searchbox").fill("tape_saturation");
  await page.locator(".result a").first().click();
  await page.locator('[data-anchor="tape_saturation"] ~ .try').first().click();
  await user.shows("#input-choice", "Input");
  await eventually(async () => assert.ok(peak(await user.listen(1)) > 0.05));
});
