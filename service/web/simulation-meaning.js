// What a simulation's cells mean, in the words of the terminal (render/phrases.py). A test holds the two together.

import { percent } from "./text.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Each method's cells from least to most accurate, the most accurate method first. */
export function byMethod(cells) {
  const names = [...new Set(cells.map((cell) => cell.method))].sort();
  const own = (name) => cells.filter((cell) => cell.method === name).sort((a, b) => a.accuracy - b.accuracy);
  const mean = (cells) => sum(cells.map((cell) => cell.accuracy)) / cells.length;
  return names.map(own).sort((a, b) => mean(b) - mean(a));
}

export function simulationMeaning(cells) {
  const sentences = byMethod(cells).map(howOftenRight);
  if (cells.some((cell) => cell.spikes.some((alpha) => alpha <= cell.detection_limit))) {
    const where = new Set(cells.map(({ p, n }) => `${p} ${n}`)).size === 1 ? "At this size" : "At one size or more,";
    sentences.push(`${where} a spike is too weak for any method to see: it is within the detection limit.`);
  }
  return sentences;
}

function howOftenRight(cells) {
  const [worst, best] = [cells[0], cells.at(-1)].map(
    ({ accuracy, p, n }) => `${percent(accuracy)} of draws at p = ${p}, n = ${n}`,
  );
  const shares = cells.length === 1 ? worst : `${worst} at worst, and in ${best} at best`;
  const errors = cells.flatMap(({ distribution, spikes }) =>
    Object.entries(distribution).map(([q, share]) => [Math.sign(Number(q) - spikes.length), share]),
  );
  const [over, under] = [1, -1].map((way) => sum(errors.filter(([sign]) => sign === way).map(([, share]) => share)));
  const misses = over === under ? "" : `; when wrong, it mostly counts too ${over > under ? "many" : "few"}`;
  return `${cells[0].method} is right in ${shares}${misses}.`;
}
