// The parts that the three views share.

import { announce, button, card, element, facts, hint, scroller } from "./dom.js";
import { hasKey } from "./key.js";
import { errorCard } from "./output.js";
import { capitalised, counted, inWords, whole } from "./text.js";

const MOST_NAMES = 30;

export function headline(figure, words, ...rest) {
  const title = element("h2", {}, element("b", {}, figure), ` ${words}`);
  return element("section", { className: "card headline" }, title, rest);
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
  fetchAs("svg", signal).then(draw, (error) => signal.aborted || figure.replaceChildren(errorCard(error)));
  return figure;
}

export function readingCard(input, used) {
  const { format, rows, columns, header, label_column, first_label, last_label, left_out, ...cleaning } = input;
  const { dropped_columns, dropped_rows, filled_cells, ...others } = cleaning;
  const more = dropped_columns.length - MOST_NAMES;
  return card(
    "How the file was read",
    facts("reading", [
      ["Format", format],
      ["Size", `${counted(rows, "row")} × ${counted(columns, "column")}`],
      ["Column names", header ? "from the file" : "none in the file"],
      ["Row labels", label_column],
      ["Rows run", first_label == null ? null : `from ${first_label} to ${last_label}`],
      ...Object.entries(others).map(([name, value]) => [capitalised(inWords(name)), [value ?? []].flat().join(", ")]),
      ["Left out", leftOut(left_out)],
      [
        "Dropped columns",
        dropped_columns.slice(0, MOST_NAMES).join(", ") + (more > 0 ? ` and ${whole(more)} more` : ""),
      ],
      ["Dropped rows", dropped_rows ? whole(dropped_rows) : null],
      ["Filled cells", filled_cells ? whole(filled_cells) : null],
      ["Counted", used],
    ]),
  );
}

function leftOut(parts) {
  if (parts.length < 2) return parts[0];
  return element(
    "details",
    {},
    element("summary", {}, counted(parts.length, "part")),
    parts.map((part) => hint(part)),
  );
}

/** The command for the same request, and the answer as files. */
export function takeAwayCard(command, name, fetchAs, where) {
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
  const save = async (format) => {
    const href = URL.createObjectURL(await fetchAs(format));
    element("a", { href, download: `spikegap-${name}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  const saver = (format) =>
    button(`Save ${format.toUpperCase()}`, () =>
      save(format).catch((error) => outcome.replaceChildren(errorCard(error))),
    );
  const notes = [where, hasKey() && "It reads the key from SPIKEGAP_API_KEY."].filter(Boolean);
  return card(
    "The same request with curl",
    element("pre", {}, code),
    notes.length > 0 && hint(notes.join(" ")),
    element("div", { className: "row" }, button("Copy", copy), ["json", "csv", "png", "svg"].map(saver)),
    outcome,
  );
}

export const whereToRun = (source) => !source.path && "Run it in the file's folder.";
