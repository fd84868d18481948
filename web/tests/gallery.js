// Draws the pictures of docs/gallery.md: the map in each example's report, or else its last chart.

import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { abmc, problemsOf, scratch } from "./browser.js";

/** For those that are dull at their end, or of whose run there is only one row. */
const COMMANDS = {
  ants: "run --until 200",
  districts: "run --until 50",
  evacuation: "run --until 60",
  network_sir: "run --until 1 --set transmission=1.2",
  phold: "sweep --vary population=2:16:2 --set regions=64 --until 20",
  queue: "sweep --vary arrival=2:3.8:0.2 --set customers=20000 --replicates 5",
  rabbits: "run --until 100",
  robots: "run --until 150",
  rumour: "run --until 60",
  school: "run --until 12",
  travellers: "run --until 35",
  virus_on_network: "run --until 20",
};

for (const name of readdirSync("examples").filter((file) => file.endsWith(".abm")).map((file) => basename(file, ".abm"))) {
  test(name, () => {
    const out = mkdtempSync(join(scratch, "out-"));
    execFileSync(abmc, [...(COMMANDS[name] ?? "run").split(" "), `examples/${name}.abm`, "--out", out], { stdio: "pipe" });
    const options = { viewport: { width: 640, height: 900 }, deviceScaleFactor: 0.6 };
    return problemsOf(pathToFileURL(join(out, "report.html")).href, options, () => true, async (page) => {
      const picture = (await page.locator("canvas").all())[0] ?? page.locator("figure").last();
      await picture.screenshot({ path: `docs/gallery/${name}.jpg`, quality: 75 });
    });
  });
}
