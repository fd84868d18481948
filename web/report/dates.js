// Shows days, counted from 1970-01-01, as dates.

import { formatted } from "./elements.js";

const DAY = 86400000;
const MOST_TICKS = 6;

/** For values that are days themselves. */
export const PLAIN_DAYS = { start: 0, rate: 1 };

/** @type {(text: string) => number} */
export const dayOf = (text) => (/^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) / DAY : NaN);

/**
 * A date if there is a calendar, and else a number.
 * @type {(value: number, calendar?: Calendar | null) => string}
 */
export function spelt(value, calendar) {
  const date = calendar && new Date(Math.floor(calendar.start + calendar.rate * value + 1e-6) * DAY).toJSON();
  return date ? date.replace(/T.*/, "") : formatted(value);
}

/**
 * The starts of days, weeks, months or years between two values, with their labels.
 * @type {(least: number, most: number, calendar: Calendar) => [number, string][]}
 */
export function dateTicks(least, most, { start, rate }) {
  const [first, last] = [least, most].map((value) => start + rate * value);
  const days = [1, 2, 7, 14].find((step) => (last - first) / step < MOST_TICKS);
  const years = 12 * 10 ** Math.ceil(Math.log10((last - first) / 365 / MOST_TICKS));
  const months = [1, 2, 3, 6, 12, 24, 60, years / 5, years / 2].find((step) => (last - first) / (30 * step) < MOST_TICKS && step >= 1) ?? years;
  const from = new Date(first * DAY);
  const month = months * Math.floor((12 * from.getUTCFullYear() + from.getUTCMonth()) / months);
  /** @type {(_: unknown, index: number) => number} */
  const tick = (_, index) => (days ? Math.ceil(first) + days * index : new Date(0).setUTCFullYear(0, month + months * index) / DAY);
  const shown = days ? /$/ : months < 12 ? /-\d+$/ : /-\d+-\d+$/;
  const ticks = Array.from({ length: MOST_TICKS + 2 }, tick).filter((day) => day >= first && day <= last);
  return ticks.map((day) => [(day - start) / rate, spelt(day, PLAIN_DAYS).replace(shown, "")]);
}
