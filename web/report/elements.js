// Builds elements. All text goes in as text, never as markup.

export const PALETTE = ["#2563c9", "#e4572e", "#2a9d6f", "#e0a100", "#8e5bc4", "#17a2b8", "#d4569b", "#7a6652", "#5c6b7a", "#8fae1b"];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** @type {(title: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
export const card = (title, className, ...children) => element("section", className, element("h2", "", title), ...children);

/** @type {(rows: (Node | string)[][]) => HTMLElement} */
export const table = (rows) => element("table", "", ...rows.map((row) => element("tr", "", ...row.map((cell) => element("td", "", cell)))));

/** @type {(path: string) => string} */
export const titleOf = (path) => path.replace(/^.*[/\\]/, "").replace(/\.abm$/, "");

/** @type {(background: string, className?: string) => HTMLElement} */
export function swatch(background, className = "") {
  const node = element("span", `swatch ${className}`);
  node.style.background = background;
  return node;
}

/** @type {(value: number) => string} */
export function formatted(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return Number(value.toPrecision(3)).toExponential();
  return value.toLocaleString("en-US", { maximumSignificantDigits: 5, notation: size >= 1e6 ? "compact" : "standard" });
}

/** A swatch of all the colours of `ramp`. */
export const rampSwatch = () => swatch(`linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(ramp).join(",")})`, "ramp");

const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/**
 * The colour of a number, for a share from 0 to 1 of its range.
 * @type {(share: number) => string}
 */
export function ramp(share) {
  const place = share * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const parts = VIRIDIS[below].map((part, index) => Math.round(part + (VIRIDIS[below + 1][index] - part) * (place - below)));
  return `rgb(${parts.join(",")})`;
}
