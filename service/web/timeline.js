// The factors of a rolling run through time: a lane for each name, as high as its share while it lasts.

import { chart, highest, shape } from "./charts/frame.js";
import { timeAxis } from "./charts/time.js";
import { card, element, hint } from "./dom.js";
import { factorName, membersInLine } from "./factors.js";
import { counted, percent } from "./text.js";

const MOST_LANES = 30;

export function timelineCard(windows) {
  const lives = livesOf(windows);
  if (!lives.length) return false;
  const shown = longestLived(lives, windows.length - 1);
  const largest = highest(shown.map(({ records }) => highest(records.map(({ variance_share }) => variance_share))));
  const lanes = shown.map((life) => lane(life, windows, largest));
  const list = element(
    "ul",
    { className: "lanes" },
    lanes.map(({ node }) => node),
  );
  const chosen = element("strong");
  const last = windows.length - 1;
  const slider = element("input", { type: "range", min: 0, max: last, ariaLabel: "The window to describe" });

  function describe(position) {
    slider.value = position;
    slider.ariaValueText = chosen.textContent = String(windows[position].end);
    list.style.setProperty("--chosen", String((position + 0.5) / windows.length));
    for (const each of lanes) each.describe(position);
  }

  slider.oninput = () => describe(slider.valueAsNumber);
  list.onclick = ({ clientX }) => {
    const { left, width } = list.querySelector("svg").getBoundingClientRect();
    describe(Math.max(0, Math.min(last, Math.floor(((clientX - left) / width) * windows.length))));
  };
  describe(last);
  const axis = () => chart("The windows' last rows", "axis-only", (box) => timeAxis({ ...box, bottom: 1 }, windows));
  return card(
    "The factors through time",
    element(
      "div",
      { className: "timeline" },
      hint("Members and shares in the window that ends ", chosen),
      slider,
      axis(),
      list,
      axis(),
    ),
    hint(
      `A lane is tinted while its factor exists, and its full height is ${percent(largest)} of the variance. `,
      "A factor keeps its name for as long as its exposures stay alike; a grey one is described as at its peak. Press a lane, or move the slider, for another date.",
      lives.length > shown.length && ` ${counted(lives.length - shown.length, "shorter-lived factor")} didn't fit.`,
    ),
  );
}

/** Each name in the order of its appearance, with its summary `records`, each with the `position` of its window. */
function livesOf(windows) {
  const lives = new Map();
  windows.forEach(({ summary }, position) => {
    for (const record of summary ?? []) {
      if (!lives.has(record.name)) lives.set(record.name, { name: record.name, records: [] });
      lives.get(record.name).records.push({ ...record, position });
    }
  });
  return [...lives.values()];
}

/** Those that exist in the last window come first for a place. They are listed by when they end, the latest first. */
function longestLived(lives, last) {
  const endOf = ({ records }) => records.at(-1).position;
  const claim = (life) => life.records.length + (endOf(life) === last ? last + 1 : 0);
  const kept = new Set(lives.toSorted((a, b) => claim(b) - claim(a)).slice(0, MOST_LANES));
  return lives.filter((life) => kept.has(life)).sort((a, b) => endOf(b) - endOf(a));
}

function lane({ name, records }, windows, largest) {
  const column = ({ position, variance_share }) => `M${position},1h1v${-(variance_share / largest || 0)}h-1Z`;
  const first = records[0];
  const last = records.at(-1);
  const lasted = `${name}, from ${windows[first.position].end} to ${windows[last.position].end}`;
  const frame = { viewBox: `0 0 ${windows.length} 1`, preserveAspectRatio: "none", role: "img", "aria-label": lasted };
  const words = element("p");
  const ground = records.map(({ position }) => `M${position},0h1v1h-1Z`).join("");
  const paths = [shape("path", { class: "ground", d: ground }), shape("path", { d: records.map(column).join("") })];
  const node = element("li", {}, words, shape("svg", frame, paths));
  const peak = records.reduce((best, each) => (each.variance_share > best.variance_share ? each : best));

  /** A factor fades before it ends, so where it doesn't exist it is described as at its peak. */
  function describe(position) {
    const record = records.find((each) => each.position === position) ?? peak;
    const exists = record.position === position;
    const absence =
      position < first.position ? `from ${windows[first.position].end}` : `until ${windows[last.position].end}`;
    node.className = exists ? "" : "absent";
    words.replaceChildren(
      factorName(name, windows[record.position].known),
      membersInLine(record),
      element("span", { className: "when" }, exists ? percent(record.variance_share) : absence),
    );
  }

  return { node, describe };
}
