// For the benchmark: plays a live page for some seconds, and then jumps about in it.
// Prints its frames and its simulated time a second, and the median and the longest seconds of a jump.

import { execFileSync } from "node:child_process";

import { chromium } from "playwright-core";

const JUMPS = 30;
const [url, seconds] = [process.argv[2], Number(process.argv[3])];
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim() });
const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
await page.goto(url);
await page.waitForSelector("body[data-frame]");
const figures = await page.evaluate(
  async ([seconds, jumps]) => {
    const slide = (label, value) => Object.assign(document.querySelector(`[aria-label="${label}"]`), { value }).dispatchEvent(new Event("input"));
    const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    // A frame counts only if the browser has had time to paint it.
    let [frames, last] = [0, ""];
    const count = () => {
      frames += Number(last !== (last = document.body.dataset.frame));
      requestAnimationFrame(count);
    };
    count();
    slide("Speed", 5);
    document.querySelector(".play").click();
    await sleep(seconds);
    document.querySelector(".play").click();
    const played = frames;
    await sleep(2);
    const reached = document.querySelector('[aria-label="Time"]').valueAsNumber;
    const times = [];
    for (let jump = 1; jump <= jumps; jump++) {
      const [started, before] = [performance.now(), frames];
      slide("Time", reached * ((jump * 0.618034) % 1));
      while (frames === before) await sleep(0.005);
      times.push((performance.now() - started) / 1000);
    }
    times.sort((a, b) => a - b);
    return [played / seconds, reached / seconds, times[jumps / 2], times.at(-1)];
  },
  [seconds, JUMPS],
);
console.log(figures.join(" "));
await browser.close();
