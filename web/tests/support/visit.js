/** Drives the page in Chromium as a user would, and listens. Waits go by the sound, not by the clock. */

import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

import { simulateMidi, tapOutput } from "./inside.js";
import { serve } from "./server.js";
import { amplitude, near, peak, sineWav } from "./signal.js";

export const MICROPHONE_HERTZ = 700;
/** Its level is the velocity's half. */
export const SYNTH = "voice keys { 0.5 * velocity * sine(freq) * adsr(gate, 1ms, 0, 1, 5ms) }\nprocess = keys;\n";
const PATIENCE_MILLISECONDS = Number(process.env.PATIENCE ?? 60_000);

export const scratch = mkdtempSync(join(tmpdir(), "syntone-"));
let browser;

before(async () => {
  const microphone = join(scratch, "microphone.wav");
  writeFileSync(microphone, sineWav(MICROPHONE_HERTZ));
  const args = ["--use-fake-device-for-media-stream", `--use-file-for-fake-audio-capture=${microphone}`];
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium", args });
});

after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

export function link(patch) {
  return `#patch=${encodeURIComponent(patch)}`;
}

/** Repeats a check until it passes. */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE_MILLISECONDS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(20);
    }
  }
}

class Visit {
  constructor(page, server) {
    this.page = page;
    this.server = server;
  }

  async go(address = "") {
    await this.page.goto(new URL(address, this.server.url).href);
    await this.page.locator("#loading").waitFor({ state: "hidden" });
  }

  async newTab(address) {
    const tab = new Visit(await this.page.context().newPage(), this.server);
    tab.page.on("dialog", (dialog) => dialog.accept());
    await tab.go(address);
    return tab;
  }

  async reload() {
    await this.page.reload();
    await this.page.locator("#loading").waitFor({ state: "hidden" });
  }

  /** Waits until the page would no longer warn someone who leaves it. */
  saved() {
    return this.page.waitForFunction(() => dispatchEvent(new Event("beforeunload", { cancelable: true })));
  }

  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  async play() {
    await this.press("Play");
    await this.page.locator("body.sounding").waitFor();
  }

  async write(text) {
    await this.page.getByRole("textbox", { name: "Patch", exact: true }).focus();
    await this.page.keyboard.press("Control+a");
    await this.page.evaluate((text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }, text);
  }

  async text() {
    return (await this.download(() => this.page.locator("#save").dispatchEvent("click"))).toString();
  }

  /** The part of the link from its `#` on. */
  async share() {
    await this.press("Share");
    await this.shows("#toasts", "The link is copied");
    return new URL(await this.page.evaluate(() => navigator.clipboard.readText())).hash;
  }

  /** Waits for some text in an element. */
  shows(selector, text) {
    return this.page.locator(selector, { hasText: text }).first().waitFor();
  }

  async drop(name, bytes) {
    const dataTransfer = await this.page.evaluateHandle(
      ([name, bytes]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0))], name));
        return transfer;
      },
      [name, Buffer.from(bytes).toString("base64")],
    );
    await this.page.dispatchEvent(".cm-content", "drop", { dataTransfer });
  }

  async download(action) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), action()]);
    return Buffer.concat(await (await download.createReadStream()).toArray());
  }

  /** A mark for `since`. */
  now() {
    return this.page.evaluate(() => window.heard.length);
  }

  /** The left channel from a mark on, once there are so many seconds of it. */
  async since(mark, seconds = 0) {
    const enough = ([mark, seconds]) => 128 * (window.heard.length - mark) > seconds * window.rate;
    await this.page.waitForFunction(enough, [mark, seconds], { polling: 20 });
    const { rate, base64 } = await this.page.evaluate(async (mark) => {
      const reader = new FileReader();
      reader.readAsDataURL(new Blob(window.heard.slice(mark)));
      await new Promise((resolve) => (reader.onload = resolve));
      return { rate: window.rate, base64: reader.result.split(",")[1] };
    }, mark);
    return { rate, samples: new Float32Array(new Uint8Array(Buffer.from(base64, "base64")).buffer) };
  }

  async listen(seconds = 0.2) {
    return this.since(await this.now(), seconds);
  }

  /** Waits until a frequency has that amplitude, and gives the sound. */
  hears(hertz, level) {
    return eventually(async () => {
      const sound = await this.listen();
      near(amplitude(sound, hertz), level, 0.002);
      return sound;
    });
  }

  hearsSilence() {
    return eventually(async () => assert.equal(peak(await this.listen()), 0));
  }
}

/** A browser with nothing stored, at the page. An uncaught error, or a request to another site, fails the test. */
export async function visit(test, address = "", { redirectsIndex, ...options } = {}) {
  const server = await serve(redirectsIndex);
  const permissions = ["microphone", "clipboard-read", "clipboard-write"];
  const context = await browser.newContext({ permissions, ...options });
  context.setDefaultTimeout(PATIENCE_MILLISECONDS);
  await context.addInitScript(tapOutput);
  await context.addInitScript(simulateMidi);
  const faults = [];
  context.on("weberror", (error) => faults.push(error.error().stack));
  context.on("request", (request) => {
    if (request.url().startsWith("http") && !request.url().startsWith(server.url)) faults.push(request.url());
  });
  test.after(async () => {
    server.close();
    await context.close();
  });
  test.after(() => assert.deepEqual(faults, []));
  const opened = new Visit(await context.newPage(), server);
  opened.page.on("dialog", (dialog) => dialog.accept());
  await opened.go(address);
  return opened;
}

export async function playing(test, patch) {
  const opened = await visit(test, link(patch));
  await opened.play();
  return opened;
}
