// The parts that the three views share.

import { announce, button, card, element, hint, scroller } from "./dom.js";
import { hasKey } from "./key.js";
import { errorCard } from "./output.js";
import { span } from "./text.js";

export function headline(figure, words, ...rest) {
  const title = element("h2", {}, element("b", {}, figure), ` ${words}`);
  return element("section", { className: "card headline" }, title, rest);
}

/** The figures that say how sure the count of an estimate or a window is, if its method has them. */
export function certainty({ q_major, q_range, q_major_probability: probability }) {
  if (!q_range) return [];
  return [
    ["Major factors", q_major],
    ["Chance that an analyst agrees", probability == null ? null : `${Math.round(100 * probability)}%`],
    ["Counts left open", q_range[0] === q_range[1] ? `${q_range[0]} only` : span(q_range)],
  ];
}

/** The plot arrives after the numbers. With `thirds`, a narrow screen shows its three panels one under another. */
export function plotCard(fetchAs, description, signal, { thirds = false } = {}) {
  const figure = element(
    "figure",
    { className: `card plot ${thirds ? "thirds" : "whole"}` },
    hint("Drawing the plot…"),
  );
  const draw = (blob) => {
    if (signal.aborted) return;
    const src = URL.createObjectURL(blob);
    signal.addEventListener("abort", () => URL.revokeObjectURL(src));
    const third = (alt) => element("div", {}, element("img", { src, alt }));
    figure.replaceChildren(
      ...(thirds ? [description, "", ""].map(third) : [scroller("Plot", element("img", { src, alt: description }))]),
    );
  };
  fetchAs("svg", { signal }).then(draw, (error) => signal.aborted || figure.replaceChildren(errorCard(error)));
  return figure;
}

/** The command for the same request, and the answer as files. */
export function exportCard(command, name, fetchAs, where) {
  const code = element("code", {}, command);
  const outcome = element("div");
  const copy = async () => {
    getSelection().selectAllChildren(code);
    // Plain HTTP beyond localhost has no clipboard API.
    const isCopied = await navigator.clipboard?.writeText(command).then(
      () => true,
      () => false,
    );
    const message = isCopied || document.execCommand("copy") ? "Copied." : "Selected: copy it with the keyboard.";
    outcome.replaceChildren(hint(message));
    announce(message);
  };
  const saver = (format) => saveButton(`Save ${format.toUpperCase()}`, `${name}.${format}`, () => fetchAs(format));
  const notes = [where, hasKey() && "It reads the key from SPIKEGAP_API_KEY."].filter(Boolean);
  return card(
    "The same request with curl",
    element("pre", {}, code),
    notes.length > 0 && hint(notes.join(" ")),
    element("div", { className: "row" }, button("Copy", copy), ["json", "csv", "png", "svg"].map(saver)),
    outcome,
  );
}

export function saveButton(label, name, fetchBlob) {
  const outcome = element("div");
  const save = async () => {
    outcome.replaceChildren();
    const href = URL.createObjectURL(await fetchBlob());
    element("a", { href, download: `spikegap-${name}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  const onclick = () => save().catch((error) => outcome.replaceChildren(errorCard(error)));
  return element("div", { className: "saver" }, button(label, onclick), outcome);
}

export const whereToRun = (source) => !source.path && "Run it in the file's folder.";
