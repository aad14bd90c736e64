// The parts that the three views share.

import { announce, button, element, fold, hint } from "./dom.js";
import { hasKey } from "./key.js";
import { errorCard } from "./output.js";
import { span, whole } from "./text.js";

const FORMAT_NAMES = { json: "JSON", csv: "CSV", parquet: "Parquet", png: "PNG", svg: "SVG" };

export function headline(figure, words, ...rest) {
  const title = element("h2", {}, element("b", {}, figure), ` ${words}`);
  return element("section", { className: "card headline" }, title, rest);
}

/** The words after a count. With known factors, it is of those that they omit. */
export const factorsCounted = (count, known) =>
  `factor${count === 1 ? "" : "s"}${known ? ` beyond the ${whole(known.factors.length)} known` : ""}`;

/** The figures that say how sure the count of an estimate or a window is, if its method has them. */
export function certainty({ q_major, q_range, q_major_probability: probability }) {
  if (!q_range) return [];
  const chance = probability == null ? "" : ` (${Math.round(100 * probability)}% sure)`;
  const meaning = "The factors that matter, and the chance that an analyst would count as many";
  return [
    ["Range", q_range[0] === q_range[1] ? `${q_range[0]} only` : span(q_range)],
    ["Major factors", element("span", { title: meaning }, `${q_major}${chance}`)],
  ];
}

/** Two stacks of cards, side by side where there is room. */
export function columns(className, first, second) {
  const stack = (cards) => element("div", { className: "stack" }, cards);
  return element("div", { className: `columns ${className}` }, stack(first), stack(second));
}

/** The server's plot, which arrives after the numbers. */
export function plotFigure(fetchAs, description, signal, className = "") {
  const figure = element("figure", { className: `plot ${className}` }, hint("Drawing the plot…"));
  const draw = (blob) => {
    if (signal.aborted) return;
    const src = URL.createObjectURL(blob);
    signal.addEventListener("abort", () => URL.revokeObjectURL(src));
    figure.replaceChildren(element("img", { src, alt: description }));
  };
  fetchAs("svg", { signal }).then(draw, (error) => signal.aborted || figure.replaceChildren(errorCard(error)));
  return figure;
}

/** The command for the same request, and the answer as files. */
export function exportFold(command, name, fetchAs, where) {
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
  const notes = [where, hasKey() && "It reads the key from SPIKEGAP_API_KEY."].filter(Boolean);
  return fold(
    "Save, or repeat with curl",
    Object.values(FORMAT_NAMES).join(", "),
    saver(name, Object.keys(FORMAT_NAMES), (format) => fetchAs(format)),
    element("pre", {}, code),
    notes.length > 0 && hint(notes.join(" ")),
    element("div", { className: "row" }, button("Copy", copy), outcome),
  );
}

export const tableSaver = (part, fetchBlob) => saver(part, ["csv", "parquet"], fetchBlob);

/** A button for each format. `fetchBlob(format, onProgress)` may take as long as a count. */
function saver(name, formats, fetchBlob) {
  const outcome = element("div", { role: "status" });
  const onProgress = (text) => outcome.replaceChildren(hint(text));
  const save = async (format) => {
    onProgress("Working…");
    const href = URL.createObjectURL(await fetchBlob(format, onProgress));
    element("a", { href, download: `spikegap-${name}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    outcome.replaceChildren();
  };
  const saveButton = (format) =>
    button(`Save ${FORMAT_NAMES[format]}`, () =>
      save(format).catch((error) => outcome.replaceChildren(errorCard(error))),
    );
  const buttons = element(
    "div",
    { className: "row", role: "group", ariaLabel: `Save ${name}` },
    formats.map(saveButton),
  );
  return element("div", { className: "saver" }, buttons, outcome);
}

export function whereToRun(source, { sideTables }) {
  const files = Object.keys(sideTables).length + (source.path ? 0 : 1);
  return files > 0 && `Run it in the folder of the file${files > 1 ? "s" : ""}.`;
}
