// Shows the frames of a run on its maps, with a slider.

import { spelt } from "./dates.js";
import { card, element } from "./elements.js";
import { arrange, arrangerFrom } from "./layouts.js";
import { graphOf, mapView } from "./maps.js";

/** @type {(map: WorldMap, layers: Layer[]) => (frame: number) => Arrangement} */
function arrangementsOf(map, layers) {
  if (map.shape !== "free") {
    const fixed = arrange(map);
    return () => fixed;
  }
  const arranger = arrangerFrom(graphOf(layers, layers[0].frames.length - 1));
  /** @type {Arrangement[]} */
  const known = [];
  return (frame) => (known[frame] ??= arranger(graphOf(layers, frame)));
}

/** @type {(replay: Replay, calendar: Calendar | null) => HTMLElement} */
export function replayCard({ times, maps, layers }, calendar) {
  const views = maps.map((map, index) => {
    const own = layers.filter((layer) => layer.map === index);
    return { ...mapView(map), own, arrangementAt: arrangementsOf(map, own) };
  });
  const [button, slider, time] = [element("button", "", "Play"), element("input", ""), element("output", "")];
  Object.assign(slider, { type: "range", min: 0, max: times.length - 1, value: times.length - 1, ariaLabel: "Time" });
  const show = () => {
    time.value = `${calendar ? "" : "time "}${spelt(times[slider.valueAsNumber], calendar)}`;
    views.forEach(({ show, own, arrangementAt }) => show(own, slider.valueAsNumber, arrangementAt(slider.valueAsNumber)));
  };
  let timer = 0;
  const advance = () => {
    slider.valueAsNumber = (slider.valueAsNumber + 1) % times.length;
    show();
    if (slider.valueAsNumber === times.length - 1) button.click();
  };
  button.onclick = () => {
    clearInterval(timer);
    timer = timer ? 0 : setInterval(advance, Math.max(90, 4000 / times.length));
    button.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput = slider.onchange = show;
  show();
  return card("Map", "", element("div", "controls", button, slider, time), ...views.flatMap(({ parts }) => parts));
}
