// What the charts share. Each is drawn at the width that it has, so that its text is as large on a phone as on a desk.

import { element } from "../dom.js";

/** In pixels. The lanes in charts.css repeat the left and the right. */
export const MARGIN = { left: 56, right: 14, top: 8, bottom: 24 };
const LEAST_TICK_DISTANCE = 18;
/** Past this ratio of the largest value to those that matter, a linear axis would flatten the latter. */
const WIDEST_LINEAR_RATIO = 12;

/** An SVG element with these attributes. */
export function shape(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

/** A picture of the shapes that `draw({left, right, top, bottom})` returns. Its class gives it its height. */
export function chart(description, className, draw) {
  const picture = shape("svg", { role: "img", "aria-label": description });
  const holder = element("div", { className: `chart ${className}` }, picture);
  new ResizeObserver(([{ contentRect: size }]) => {
    if (!size.width) return;
    const box = { ...MARGIN, right: size.width - MARGIN.right, bottom: size.height - MARGIN.bottom };
    picture.replaceChildren(shape("g", {}, draw(box)));
  }).observe(holder);
  return holder;
}

/** `entries` are pairs of a class and its meaning; false is skipped. */
export function legend(entries) {
  const item = ([className, meaning]) => element("li", {}, element("span", { className: `key ${className}` }), meaning);
  return element("ul", { className: "legend" }, entries.filter(Boolean).map(item));
}

export const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
export const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

export const linear = (low, high, from, to) => (value) =>
  high === low ? (from + to) / 2 : from + ((value - low) / (high - low)) * (to - from);

/** About `most` multiples of 1, 2 or 5 times a power of ten, from `low` to `high`. */
export function roundNumbers(low, high, most, leastStep = 0) {
  if (low === high) return [low];
  const rough = Math.max((high - low) / most, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((lead) => lead * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

/** Whether these values need a logarithmic axis for those of size `knee` to be told apart. */
export const needsLogScale = (values, knee) => knee > 0 && highest(values.map(Math.abs)) > WIDEST_LINEAR_RATIO * knee;

/**
 * The place `y(value)` on an axis that shows all these values, and the `shapes` of its grid and labels.
 * With a `knee`, it is logarithmic beyond that size if it needs to be.
 */
export function verticalAxis(box, values, { knee = 0, leastStep = 0, format = tickText } = {}) {
  const low = lowest(values);
  const high = highest(values);
  const isLog = needsLogScale(values, knee);
  const bend = (value) => (isLog ? Math.asinh(value / knee) : value);
  const place = linear(bend(low), bend(high), box.bottom - (low === 0 ? 0 : 10), box.top + 6);
  const y = (value) => place(bend(value));
  const most = Math.min(8, (y(low) - y(high)) / LEAST_TICK_DISTANCE);
  const candidates = isLog ? powersOfTen(knee, Math.max(high, -low)) : roundNumbers(low, high, most, leastStep);
  const ticks = [];
  for (const tick of candidates) {
    const isInside = y(tick) <= box.bottom + 0.5 && y(tick) >= box.top;
    if (isInside && ticks.every((other) => Math.abs(y(other) - y(tick)) >= LEAST_TICK_DISTANCE)) ticks.push(tick);
  }
  const shapes = ticks.map((tick) => [
    shape("line", { class: "rule", x1: box.left, x2: box.right, y1: y(tick), y2: y(tick) }),
    shape("text", { x: box.left - 6, y: y(tick) + 4, "text-anchor": "end" }, format(tick)),
  ]);
  return { y, shapes };
}

/** As short as it can be, without the rounding error of a tick's multiplication. */
function tickText(tick) {
  const value = Number(tick.toPrecision(8));
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  return (isPlain ? String(value) : value.toExponential().replace("+", "")).replaceAll("-", "−");
}

/** Zero, then both signs of each power of ten from about `least` to `most`. */
function powersOfTen(least, most) {
  const powers = [0];
  for (let exponent = Math.floor(Math.log10(least)); 10 ** exponent <= most; exponent++)
    powers.push(10 ** exponent, -(10 ** exponent));
  return powers;
}

/** The base line, with a label at each pair of a place and a text. */
export function horizontalAxis(box, ticks) {
  const tick = ([x, text]) => [
    shape("line", { class: "axis", x1: x, x2: x, y1: box.bottom, y2: box.bottom + 4 }),
    shape("text", { x, y: box.bottom + 17, "text-anchor": x > box.right - 3 * text.length ? "end" : "middle" }, text),
  ];
  return [
    shape("line", { class: "axis", x1: box.left, x2: box.right, y1: box.bottom, y2: box.bottom }),
    ticks.map(tick),
  ];
}
