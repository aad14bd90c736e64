// What the factors of an estimate are: each one's members, its share, and whether it replicates.

import { bar, card, element, hint, label } from "./dom.js";
import { percent, whole } from "./text.js";

const TITLE = "What the factors are";
const MEMBERS_IN_LINE = 5;
const LOADINGS_SHOWN = 6;
const FACTORS_SHOWN = 100;
/** So few factors have room to show their loadings unasked. */
const MOST_OPENED = 3;

export function factorsCard({ summary, known, provenance }, save) {
  if (!summary) return card(TITLE, hint("Eigenvalues alone don't say. Send the data or their covariance."));
  if (!summary.length) return card(TITLE, hint("There are none to describe."));
  const largest = Math.max(...summary.map(({ variance_share }) => variance_share));
  const row = (factor) =>
    element(
      "details",
      { open: summary.length <= MOST_OPENED },
      element(
        "summary",
        {},
        element("span", { className: "factor" }, factorName(factor.name, known), membersInLine(factor)),
        element("span", { className: "share" }, bar(factor.variance_share / largest), percent(factor.variance_share)),
        element(
          "span",
          {},
          element("span", { className: "unseen" }, "replication "),
          factor.replication?.toFixed(2) ?? "–",
        ),
      ),
      factor.members.length > 0 && element("small", {}, "Their correlations with it"),
      loadingBars(factor.members, factor.loadings, 1),
    );
  const heading = (text) => element("span", {}, text);
  const isRotated = provenance?.options.rotation === "varimax";
  return card(
    TITLE,
    element(
      "div",
      { className: "factors" },
      element("div", { ariaHidden: "true" }, ["Factor and strongest members", "Variance", "Replication"].map(heading)),
      summary.slice(0, FACTORS_SHOWN).map(row),
    ),
    hint(
      summary.length > FACTORS_SHOWN && `These are the first ${FACTORS_SHOWN} of ${whole(summary.length)}. `,
      "A column is a member of the factor that it is most correlated with, and a minus marks one that moves against it. ",
      "Replication is near 1 if both halves of the rows find the factor.",
      !isRotated && summary.length > 1 && " Unrotated, the first factor claims most columns.",
    ),
    save,
  );
}

/** A known factor has the user's own name for it. */
export const factorName = (name, known) =>
  element("strong", {}, label(name), known?.factors.includes(name) && element("small", {}, " known"));

export function membersInLine({ members, loadings }) {
  if (!members.length) return element("span", { className: "members hint" }, "No column belongs to it most");
  const signed = members.slice(0, MEMBERS_IN_LINE).map((name, j) => (loadings[j] < 0 ? `−${name}` : name));
  const others = members.length > MEMBERS_IN_LINE && ` +${whole(members.length - MEMBERS_IN_LINE)}`;
  const names = signed.map((name, j) => [j > 0 && ", ", label(name)]);
  return element("span", { className: "members" }, names, others && element("span", { className: "hint" }, others));
}

/** The largest loadings, as bars to either side of zero. One of size `full` fills its side. */
export function loadingBars(names, loadings, full = undefined) {
  const entries = names.map((name, j) => ({ name, value: loadings[j] }));
  const top = entries.sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, LOADINGS_SHOWN);
  const item = ({ name, value }) =>
    element(
      "li",
      {},
      label(name),
      bar(Math.abs(value / (full ?? top[0].value)) / 2, value < 0 ? "negative" : "positive"),
      element("span", {}, value.toFixed(2).replace("-", "−")),
    );
  return top.length > 0 && element("ol", { className: "loading-bars" }, top.map(item));
}
