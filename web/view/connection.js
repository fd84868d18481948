// Sends commands to abmc one at a time, and asks whether the model has been saved.

const BETWEEN_LOOKS_AT_FILES = 300;
/** While it plays, charts are drawn at most this often. */
const BETWEEN_CHARTS = 300;
/** A command that has run this long when the model is saved is stuck in the old one. */
const STUCK = 1000;

/** @type {(show: (state: State) => void, complain: (text: string) => void) => Connection} */
export function connect(show, complain) {
  const headers = { Authorization: `Bearer ${new URLSearchParams(location.search).get("token")}` };
  /** @type {{ command: Command, sort?: string, resolve: (state: State | null) => void }[]} */
  const waiting = [];
  let [generation, lastCharts, busySince] = [0, 0, 0];

  /** @type {(path: string, body?: unknown) => Promise<any>} */
  const post = async (path, body) => {
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) }).catch(() => null);
    if (response?.ok) return response.json();
    complain(response ? await response.text() : "abmc has ended. Start `abmc view` again, and open the address that it prints.");
    return null;
  };

  const work = async () => {
    for (let next; (next = waiting.shift()); ) {
      busySince = performance.now();
      const wantsCharts = !connection.isPlaying || busySince - lastCharts > BETWEEN_CHARTS;
      if (wantsCharts) lastCharts = busySince;
      /** @type {State | null} */
      const state = await post("/run", { command: next.command, generation, selected: connection.selected, wants_charts: wantsCharts, wants_digest: !connection.isPlaying });
      generation = state?.generation ?? generation;
      if (next.command.do === "pick") connection.selected = state?.selected?.name ?? null;
      next.resolve(state);
      // Whoever waited can send the next command first, so that abmc works while the page draws.
      if (state) setTimeout(() => show(state));
    }
    busySince = 0;
  };

  /** @type {Connection} */
  const connection = {
    selected: null,
    isPlaying: false,
    send: (command, sort) =>
      new Promise((resolve) => {
        const replaced = waiting.findIndex((other) => sort && other.sort === sort);
        if (replaced >= 0) waiting.splice(replaced, 1)[0].resolve(null);
        waiting.push({ command, sort, resolve });
        if (!busySince) work();
      }),
    signal: (what) => void post(`/${what}`),
    busyFor: () => busySince && performance.now() - busySince,
  };

  const lookAtFiles = async () => {
    const hasChanged = await post("/changed");
    if (hasChanged && connection.busyFor() > STUCK) connection.signal("interrupt");
    if (hasChanged) connection.send({ do: "reload" }, "reload");
    if (hasChanged !== null) setTimeout(lookAtFiles, BETWEEN_LOOKS_AT_FILES);
  };
  lookAtFiles();
  return connection;
}
