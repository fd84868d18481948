// Drives `abmc view` in headless Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { test } from "node:test";

import { abmc, problemsOf, scratch } from "./browser.js";

/** What a test does with the page. Each action waits until its answer has been drawn. */
function driverOf(page, folder) {
  const answered = async (action) => {
    // The next answer to arrive may be to an earlier request, or to a reload that the page has asked for by itself.
    const request = page.waitForRequest((it) => it.url().endsWith("/run") && it.postDataJSON().command.do !== "reload");
    await action();
    const { frame } = await (await (await request).response()).json();
    await page.waitForFunction((frame) => Number(document.body.dataset.frame) >= frame, frame);
  };
  const labelled = (label) => page.getByLabel(label, { exact: true });
  const text = (selector) => page.locator(selector).first().textContent();
  return {
    page,
    text,
    labelled,
    click: (label) => answered(() => labelled(label).click()),
    type: (label, value) => answered(() => labelled(label).fill(value).then(() => labelled(label).blur())),
    choose: (label, option) => answered(() => labelled(label).selectOption(option)),
    goTo: (time) => answered(() => labelled("Time").fill(String(time))),
    /** `x` and `y` are shares of the map's size. */
    clickMap: async (x, y, modifiers = []) => {
      const { width, height } = await page.locator("canvas").boundingBox();
      await answered(() => page.locator("canvas").click({ position: { x: x * width, y: y * height }, modifiers }));
    },
    /** In one step, since a file that is seen half written is loaded twice. */
    save: (source) => {
      writeFileSync(join(folder, "saved"), source);
      renameSync(join(folder, "saved"), join(folder, "m.abm"));
    },
    state: async () => [await text(".clock"), await text(".status"), await page.locator("canvas").evaluate((canvas) => canvas.toDataURL()), await page.locator(".charts").innerHTML()],
    digest: async () => /Digest (\w+)/.exec(await text(".status"))[1],
    /** Runs the command that the page gives, and gives its digest and its rows. */
    repeat: async () => {
      const env = { ...process.env, PATH: `${dirname(abmc)}:${process.env.PATH}` };
      execFileSync("sh", ["-c", `${await text(".command")} --out out`], { cwd: folder, env, stdio: "pipe" });
      return { digest: JSON.parse(readFileSync(join(folder, "out/run.json"))).result.digest, table: (name) => readFileSync(join(folder, `out/${name}.csv`), "utf8").trim().split("\n") };
    },
  };
}

/** Takes the text of a model, or the name of an example. */
async function withView(model, check) {
  const folder = mkdtempSync(join(scratch, "view-"));
  const isText = model.includes("\n");
  if (isText) writeFileSync(join(folder, "m.abm"), model);
  const server = spawn(abmc, ["view", isText ? "m.abm" : resolve(`examples/${model}.abm`)], { cwd: folder });
  const url = String((await once(server.stdout, "data"))[0]).trim();
  const isOwn = (other) => other.startsWith(new URL(url).origin);
  const drive = async (page) => {
    await page.waitForSelector("body[data-frame]");
    await check(driverOf(page, folder));
  };
  assert.deepEqual(await problemsOf(url, { viewport: { width: 1400, height: 900 } }, isOwn, drive).finally(() => server.kill()), []);
}

const FLU = `/// How far it jumps.
param reach = 1 from 0 to 3
param spreads = true
param size = 5
enum Season { Winter, Summer }
param season = Winter
global days = 0
region Town: grid(size, 1) { init { spawn Person in self } }
agent Person in Town {
    sick: bool = here.id == 0
    init { send self.cough() every 1 }
    on cough() {
        if spreads and sick and here.id + reach < size and here.id < now * reach {
            for other in Person.at(Town[here.id + reach]) { other.sick = true }
        }
    }
}
every 1 { days += 1 }
record outbreak every 1 { sick = count(p for p in Person if p.sick) }
record last at end { sick = count(p for p in Person if p.sick) }
draw Town
draw Person by sick
until 8`;

for (const example of ["wolf_sheep", "flocking", "school", "districts", "travellers", "preferential_attachment"]) {
  test(`${example}: going back and forward again gives the same state, which is that of abmc run`, () =>
    withView(example, async (view) => {
      await view.goTo(5);
      const states = [await view.state()];
      assert.equal((await view.repeat()).digest, await view.digest());
      // A free map is laid out from where it last lay.
      const same = (state) => (example === "preferential_attachment" ? state.toSpliced(2, 1) : state);
      for (const stride of ["instant", "event", "event", "event"]) {
        await view.click(`One ${stride} forward`);
        states.push(await view.state());
      }
      assert.notEqual(states[0][1], states[1][1]);
      for (const stride of ["event", "event", "event", "instant"]) {
        await view.click(`One ${stride} back`);
        assert.deepEqual(same(await view.state()), same(states.at(-2)));
        states.pop();
      }
      await view.goTo(1);
      assert.notDeepEqual(await view.state(), states[0]);
      await view.goTo(5);
      assert.deepEqual(same(await view.state()), same(states[0]));
    }));
}

test("it plays, pauses, keeps to its speed, and ends with the rows of abmc run", () =>
  withView(FLU, async (view) => {
    await view.labelled("Speed").fill("-1");
    await view.click("Play");
    await view.page.waitForFunction(() => document.body.dataset.frame > 5);
    await view.click("Pause");
    assert.ok(Number((await view.text(".clock")).slice(5)) < 1);
    await view.labelled("Speed").fill("5");
    await view.click("Play");
    await view.page.getByText(/The run has ended. Digest/).waitFor();
    const { digest, table } = await view.repeat();
    assert.equal(digest, await view.digest());
    assert.equal(`8,${await view.text(".tiles b")}`, table("last")[1]);
    assert.match(await view.text(".charts .note"), new RegExp(`^${table("outbreak").length - 1} rows`));
  }));

test("a change of a parameter branches the run or restarts it, and the command repeats that", () =>
  withView(FLU, async (view) => {
    assert.equal(await view.text(".parameter .note"), "How far it jumps. From 0 to 3.");
    await view.goTo(2);
    await view.click("spreads");
    assert.equal(await view.text(".clock"), "time 2");
    await view.goTo(4);
    await view.type("reach slider", "2");
    await view.goTo(8);
    assert.equal(await view.text(".tiles b"), "3");
    assert.equal((await view.repeat()).digest, await view.digest());
    await view.goTo(1);
    assert.ok(await view.labelled("spreads").isChecked());

    await view.type("size", "7");
    assert.match(await view.text(".status"), /`Town` would be 7 × 1 cells.*started anew/);
    await view.type("reach", "9");
    assert.match(await view.text(".run-error"), /from 0 to 3/);
    assert.equal(await view.labelled("reach").inputValue(), "1");
    await view.goTo(3);
    await view.labelled("Restart on each change").check();
    await view.type("seed", "5");
    await view.choose("season", "Summer");
    await view.goTo(3);
    assert.equal(await view.text(".command"), "abmc run m.abm --seed 5 --set size=7 --set season=Summer --until 3");
  }));

test("a click shows an agent and its events, follows it, and asks why", () =>
  withView(FLU, async (view) => {
    await view.clickMap(0.7, 0.5);
    assert.equal(await view.labelled("Agent or region").inputValue(), "Person 3");
    assert.match(await view.text(".inspector"), /hereTown\[3\].*sickfalse.*1 pending event:at 1cough/);
    await view.goTo(5);
    assert.match(await view.text(".inspector"), /sicktrue.*at 6cough/);
    await view.click("Why Person 3.sick?");
    const changes = await view.page.locator(".why li b").allTextContents();
    assert.deepEqual(changes.slice(0, 4), [3, 2, 1, 0].map((id) => `Person ${id}.sick: false → true`));
    assert.match(await view.text(".why .source"), /other.sick = true/);
    assert.match(await view.text(".why .reverse"), /↶.*sick/);
    await view.type("Depth", "1");
    assert.equal(await view.page.locator(".why li").count(), 1);
    await view.click("Go to time 3");
    assert.equal(await view.text(".clock"), "time 3");

    await view.clickMap(0.3, 0.5, ["Shift"]);
    assert.equal(await view.labelled("Agent or region").inputValue(), "Town[1]");
    await view.click("Person 1");
    assert.match(await view.text(".inspector"), /hereTown\[1\]/);
    await view.click("Why days?");
    assert.equal(await view.text(".why li b"), "days: 2 → 3");
    await view.type("seed", "2");
    assert.ok(await view.page.locator(".why").isHidden());
  }));

test("a click finds an area, and the ring follows a bird", async () => {
  await withView("districts", async (view) => {
    await view.clickMap(0.5, 0.5, ["Shift"]);
    assert.match(await view.labelled("Agent or region").inputValue(), /^District\[\d+\]$/);
  });
  await withView("flocking", async (view) => {
    const ring = () =>
      view.page.locator("canvas").evaluate((canvas) => {
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        return new Uint32Array(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer).indexOf(0xff9c00d6);
      });
    assert.equal(await ring(), -1);
    await view.type("Agent or region", "Bird[1]");
    const first = await ring();
    await view.goTo(10);
    assert.ok(first > 0 && ![-1, first].includes(await ring()));
  });
});

test("saving reloads the model, and one with an error leaves the last good one", () =>
  withView(FLU, async (view) => {
    await view.type("size", "6");
    await view.goTo(3);
    view.save(FLU.replace("days += 1", "dayz += 1"));
    await view.page.getByText("Did you mean `days`?").waitFor();
    await view.click("One instant forward");
    assert.equal(await view.text(".clock"), "time 4");
    view.save(FLU.replace("days += 1", "days += 100"));
    await view.page.locator(".file-error").waitFor({ state: "hidden" });
    await view.goTo(2);
    assert.match(await view.text("main"), /days200/);
    assert.equal(await view.labelled("size").inputValue(), "6");
  }));

test("a run error pauses just before it", () =>
  withView(FLU.replace("on cough() {", "on cough() {\nassert now < 3 or not sick"), async (view) => {
    await view.labelled("Speed").fill("5");
    await view.click("Play");
    await view.page.locator(".run-error").getByText(/At time 3/).waitFor();
    const before = await view.state();
    await view.clickMap(0.1, 0.5);
    assert.match(await view.text(".inspector"), /sicktrue.*at 3cough/);
    assert.ok(await view.page.locator(".run-error").isVisible());
    await view.click("One event forward");
    assert.equal(await view.text(".clock"), before[0]);
  }));

test("an endless loop can be interrupted", () =>
  withView(FLU.replace("days += 1", "while now == 2 { days = 1 }"), async (view) => {
    await view.labelled("Time").fill("5");
    await view.labelled("Interrupt").click();
    await view.page.locator(".run-error").getByText(/At time 2/).waitFor();
    assert.equal(await view.text(".clock"), "time 1");
  }));

test("a model's text stays text", () => {
  const markup = "</script><img src=x onerror=alert(1)>";
  const source = `/// ${markup}\nparam name = "${markup}"\nregion R: line(1) { note: string = name }\ninit { print(name) }\nrecord r every 1 { text = name }\ndraw R by note\nuntil 2`;
  return withView(source, async (view) => {
    await view.type("Agent or region", "R[0]");
    await view.click("Why R[0].note?");
    assert.equal(await view.page.locator("img").count(), 0);
    assert.ok((await view.text("main")).split(markup).length > 6);
    assert.equal((await view.repeat()).digest, await view.digest());
  });
});
