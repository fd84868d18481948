// What the tests share: the command, headless Chromium, and a folder. They need `cargo test --no-run`, and `chromium` on the PATH or in CHROMIUM.

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after } from "node:test";

import { chromium } from "playwright-core";

process.chdir(join(import.meta.dirname, "../.."));
export const abmc = resolve(process.env.CARGO_TARGET_DIR ?? "target", "debug/abmc");
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath });
export const scratch = mkdtempSync(join(tmpdir(), "abmc-"));
after(() => browser.close().then(() => rmSync(scratch, { recursive: true })));

/** Runs `check` on a page, and gives each error, dialog, and request for what `isOwn` refuses. */
export async function problemsOf(url, options, isOwn, check) {
  const [page, problems] = [await browser.newPage(options), []];
  page.on("console", (message) => problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("dialog", (dialog) => problems.push(dialog.message()));
  page.on("request", (request) => isOwn(request.url()) || problems.push(request.url()));
  await page.goto(url);
  await check(page).finally(() => page.close());
  return problems;
}
