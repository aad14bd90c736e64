// How the file was read, and what was kept, inferred and dropped.

import { element, facts, fold, hint, label, table } from "./dom.js";
import { capitalised, counted, inWords, number, whole } from "./text.js";

const NAMES_IN_LINE = 6;
const LABELS = { filled_cells: "Inferred cells", inferred_columns: "Inferred in" };

/** Fields that aren't named here are shown under their own names, so a new one needs no change. */
export function readingFold({ input, provenance }, kept) {
  const { format, rows, columns, header, label_column, first_label, last_label, left_out, ...others } = input;
  const { encoding, delimiter, decimal, wild_cells = [], ...cleaning } = others;
  const text = encoding && [encoding, delimiter && `${delimiter} between cells`, decimal && `decimal ${decimal}`];
  return fold(
    "How the file was read",
    [kept, wild_cells.length > 0 && counted(wild_cells.length, "wild cell")].filter(Boolean).join("; "),
    facts("reading", [
      ["Format", [format, ...(text || [])].filter(Boolean).join(", ")],
      ["Size", `${counted(rows, "row")} × ${counted(columns, "column")}`],
      ["Column names", header ? "from the file" : "none in the file"],
      ["Row labels", label_column],
      ["Rows run", first_label == null ? null : `from ${first_label} to ${last_label}`],
      ["Left out", left_out.length > 1 ? folded(counted(left_out.length, "part"), left_out) : left_out[0]],
      ...Object.entries(cleaning).map(([name, value]) => [LABELS[name] ?? capitalised(inWords(name)), shown(value)]),
      ["Kept", kept],
      ["SHA-256", provenance?.input_sha256],
      ["Counted by", provenance && `spikegap ${provenance.version}`],
    ]),
    wild_cells.length > 0 && wildCells(wild_cells),
  );
}

function wildCells(cells) {
  const line = ({ row, column, value, kept }) => [
    label(row),
    label(column),
    number(value),
    kept ? "a value" : "missing",
  ];
  return [
    table("Wild cells", ["Wild cell's row", "Column", "Value", "Taken as"], cells.map(line)),
    hint("The worst come first, a hundred at most. Values are after the transform."),
  ];
}

function shown(value) {
  if (!Array.isArray(value)) return typeof value === "number" ? (value ? whole(value) : null) : value;
  const names = value.join(", ");
  return value.length > NAMES_IN_LINE ? folded(counted(value.length, "column"), [names]) : names;
}

const folded = (summary, lines) =>
  element(
    "details",
    {},
    element("summary", {}, summary),
    lines.map((line) => hint(line)),
  );
