// Opens reports in headless Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { abmc, problemsOf, scratch } from "./browser.js";

/** Runs `check` on the report of a command. Any error, dialog or request fails the test. */
async function withReport(command, check) {
  const out = mkdtempSync(join(scratch, "out-"));
  execFileSync(abmc, [...command, "--out", out], { stdio: "pipe" });
  const url = pathToFileURL(join(out, "report.html")).href;
  assert.deepEqual(await problemsOf(url, { offline: true }, (other) => other === url, check), []);
}

const colourCount = (canvas) => new Set(new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size;

for (const [shape, example, until, legend, start = "time 0"] of [
  ["grid", "wolf_sheep", 30, "Wolf"],
  ["hex", "travellers", 15, "Town by"],
  ["plane", "flocking", 30, "Bird"],
  ["graph", "school", 30, "Infected"],
  ["ring", "ring_sirs", 200, "Recovered"],
  ["growing network", "preferential_attachment", 100, "Tie"],
  ["raster", "island", 300, "Cell by height", "2024-05-01"],
  ["map of areas", "districts", 60, "District by", "2025-02-23"],
  ["fixed network", "virus_on_network", 30, "Contact"],
]) {
  test(`charts and a ${shape} are drawn, and the slider changes the map`, () =>
    withReport(["run", `examples/${example}.abm`, "--until", String(until)], async (page) => {
      assert.ok((await page.locator("svg .line").first().evaluate((line) => line.getTotalLength())) > 300);
      const canvas = page.locator("canvas");
      assert.ok((await canvas.evaluate(colourCount)) > 2);
      const last = await canvas.evaluate((canvas) => canvas.toDataURL());
      await page.getByLabel("Time").fill("0");
      assert.notEqual(await canvas.evaluate((canvas) => canvas.toDataURL()), last);
      assert.equal(await page.locator("output").textContent(), start);
      assert.ok((await page.locator(".legend").allTextContents()).join().includes(legend));
    }));
}

test("a sweep has means with bands, by each parameter", () =>
  withReport(["sweep", "examples/network_sir.abm", "--vary", "transmission=0.2:0.6:0.2", "--vary", "recovery=0.5,1", "--replicates", "20"], async (page) => {
    const first = page.locator("figure").first();
    assert.equal(await first.locator(".line").count(), 3);
    assert.ok((await first.locator(".band").first().evaluate((band) => band.getBBox().height)) > 10);
    await page.locator("select").first().selectOption("recovery");
    assert.equal(await first.locator(".line").count(), 2);
  }));

test("a paired sweep has each arm's difference from the first, and a map of two parameters", () => {
  const [, model] = running("arms.abm", "param gain = 0\nparam side = 0\nrecord r every 1 { x = 100 * random() + (gain + side) * now }\nuntil 2");
  return withReport(["sweep", model, "--vary", "gain=0,4,8", "--vary", "side=0,1", "--replicates", "5", "--paired"], async (page) => {
    const differences = page.locator(".differences");
    assert.match(await differences.locator("h2").textContent(), /from gain = 0, side = 0/);
    assert.deepEqual(await differences.locator("tr").last().locator("th, td").allTextContents(), ["gain = 8, side = 1", "18", "18 to 18"]);
    assert.equal(await differences.locator(".line").count(), 5);
    const fills = await page.locator(".tile").evaluateAll((tiles) => tiles.map((tile) => tile.getAttribute("fill")));
    assert.equal(new Set(fills).size, 6);
  });
});

/** Writes a model, and gives the command that runs it. */
function running(name, source) {
  writeFileSync(join(scratch, name), source);
  return ["run", join(scratch, name)];
}

test("a key gives a line for each group, or a bar for each value", () => {
  const source = `enum Age { Young, Old }
    region Town: line(3)
    record ages every 1 for age in Age { people = now * (1 + int(age)) }
    record towns every 1 for town in Town { people = now + town.id }
    record degrees at end for k in 1..5 { degree = k, nodes = 100 / k }
    at 5 { for size in 0..3 { log sizes(size: size, change: size - 1) } }
    until 5`;
  return withReport(running("keys.abm", source), async (page) => {
    const [ages, towns, degrees, sizes, ...others] = await page.locator("figure").all();
    assert.equal(others.length, 0);
    assert.deepEqual(await ages.locator(".legend > span").allTextContents(), ["Young", "Old"]);
    assert.deepEqual([await ages.locator(".line").count(), await towns.locator(".line").count()], [2, 3]);
    const heights = (figure) => figure.locator("rect").evaluateAll((bars) => bars.map((bar) => bar.height.baseVal.value));
    const shown = await heights(degrees);
    assert.deepEqual(shown.map((height) => Math.round(shown[0] / height)), [1, 2, 3, 4]);
    assert.equal(await degrees.locator("svg > text").last().textContent(), "degree");
    assert.deepEqual((await heights(sizes)).map(Math.sign), [1, 0, 1]);
  });
});

for (const topology of ["", ": ring(3)", ": line(2)"]) {
  test(`a crowd stays on the map of \`region Hall${topology}\`, in the colours of its range`, () => {
    const source = `region Hall${topology}
      agent Guest in Hall { joy: float = random() }
      init { for _ in 0..3000 { spawn Guest in Hall[0] } }
      draw Guest by joy from -2 to 7
      until 1`;
    return withReport(running("crowd.abm", source), async (page) => {
      const [atEdges, inAll] = await page.locator("canvas").evaluate((canvas) => {
        const { width, height } = canvas;
        const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, width, height).data.buffer);
        const isAtEdge = (_, at) => at < width || at >= width * (height - 1) || (at + 1) % width < 2;
        return [new Set(pixels.filter(isAtEdge)).size, new Set(pixels).size];
      });
      assert.ok(atEdges === 1 && inAll > 20, `${atEdges} and ${inAll} colours`);
      assert.match(await page.locator(".legend").first().textContent(), /joy.27$/);
    });
  });
}

test("links decide where agents without a place lie", () => {
  const source = `link Tie between Node
    agent Node { is_left: bool = chance(0.5) }
    init {
      for _ in 0..40 { spawn Node }
      for a in Node for b in Node if a != b and a.is_left == b.is_left { Tie.add(a, b) }
    }
    draw Tie
    draw Node by is_left
    until 1`;
  return withReport(running("cliques.abm", source), async (page) => {
    const swatches = await page.locator(".legend .legend").last().locator("span > :first-child").evaluateAll((all) => all.map((it) => getComputedStyle(it).backgroundColor));
    const [first, second] = await page.locator("canvas").evaluate((canvas, swatches) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      const pixels = [...Array(data.length / 4).keys()];
      return swatches.map((swatch) => {
        const places = pixels.filter((at) => `rgb(${data[4 * at]}, ${data[4 * at + 1]}, ${data[4 * at + 2]})` === swatch).map((at) => [at % canvas.width, at / canvas.width]);
        const centre = [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
        return { centre, spread: places.reduce((sum, [x, y]) => sum + Math.hypot(x - centre[0], y - centre[1]), 0) / places.length };
      });
    }, swatches);
    const apart = Math.hypot(first.centre[0] - second.centre[0], first.centre[1] - second.centre[1]);
    assert.ok(apart > 2 * (first.spread + second.spread), JSON.stringify([first, second]));
  });
});

test("each variant of a link has its colour, one of `none` is left out, and on a torus a link takes the short way", () => {
  const source = `enum Sort { A, B, C }
    link Tie between Cell { sort: Sort? }
    region Cell: grid(10, 10, wrap: true)
    init {
      for sort in Sort { Tie.add(Cell[0, int(sort)], Cell[9, int(sort)], sort: sort) }
      Tie.add(Cell[4, 5], Cell[6, 5])
    }
    draw Tie by sort
    until 1`;
  return withReport(running("torus.abm", source), async (page) => {
    const colours = await page.locator("canvas").evaluate((canvas) => {
      const { width, height } = canvas;
      const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, width, height).data.buffer);
      const inColumn = (x) => new Set(pixels.filter((_, at) => at % width === x)).size;
      return [inColumn(20), inColumn(Math.floor(width / 2))];
    });
    assert.ok(colours[0] >= 4 && colours[1] === 1, String(colours));
  });
});

test("labels stay text", async () => {
  const [model, label] = [join(scratch, "labels.abm"), "</script><img src=x onerror=alert(1)><!--"];
  writeFileSync(
    model,
    `/// </script>
    param label = ""
    region R: line(3) { name: string = if id == 0 { label } else { "=1+1" } }
    record names at end for r in R { name = r.name, size = r.id, nothing = min(0..0), huge = 1e308 * (r.id - 1) }
    record single at end { name = label, broken = 0 / 0 }
    record flat every 1 { zero = 0, tiny = 1e-300 * now }
    draw R by name
    until 2`,
  );
  for (const command of [["run", model, "--set", `label=${label}`], ["sweep", model, "--vary", `label=${label},=1+1`]]) {
    await withReport(command, async (page) => {
      const text = await page.locator("main").innerText();
      assert.ok(text.includes(label) && text.includes("=1+1") && !text.includes("'=1+1"), text);
      assert.equal(await page.locator("img").count(), 0);
    });
  }
});

test("a column of dates that goes with the time puts dates on the axes and the slider", async () => {
  const source = `param start = date("2020-02-24")
    region R: line(2)
    record weekly every 1 { day = start + 7 * now, size = now }
    record other every 2 { twice = 2 * now }
    draw R
    until 20`;
  const command = running("dates.abm", source);
  const ticks = (page, chart) => page.locator("svg").nth(chart).locator("text").allTextContents();
  await withReport(command, async (page) => {
    assert.equal(await page.locator("output").textContent(), "2020-07-13");
    for (const chart of [0, 1]) assert.deepEqual((await ticks(page, chart)).slice(-6), ["2020-03", "2020-04", "2020-05", "2020-06", "2020-07", "date"]);
  });
  await withReport(["sweep", command[1], "--vary", "start=2020-01-01:2020-01-04"], async (page) => {
    assert.equal((await ticks(page, 0)).at(-1), "time");
    assert.ok((await ticks(page, 1)).includes("2020-01-03"));
  });
});

test("an area's hole shows what lies in it", () => {
  const source = `table towns = shapes("${resolve("tests/data/towns.geojson")}") { name: string }
    region Town: areas(towns)
    draw Town by if label == "Ring" { 1 } else { none }
    until 1`;
  return withReport(running("hole.abm", source), async (page) => {
    const [ring, hole, island, sea] = await page.locator("canvas").evaluate((canvas) => {
      const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
      return [[1, 3], [3, 3], [10.5, 0.5], [9, 7]].map(([x, y]) => pixels[Math.floor((1 - y / 8) * canvas.height) * canvas.width + Math.floor((x / 11) * canvas.width)]);
    });
    assert.ok(hole === island && new Set([ring, hole, sea]).size === 3, [ring, hole, island, sea].join(" "));
  });
});
