// The tables that an estimate can include: the loadings, the risk model and the other matrices.

import { card, element, fold, hint, label, table } from "./dom.js";
import { loadingBars } from "./factors.js";
import { counted, number, percent, whole } from "./text.js";

const FACTORS_SHOWN = 6;
const ROWS_SHOWN = 100;
/** @type {Record<string, [title: string, meaning: string]>} */
const MATRICES = {
  residuals: ["Residuals", "What the factors leave of each row: for returns, the hedged returns."],
  factors: ["Factor values", "The value of each factor in each row."],
  denoised_covariance: ["Denoised covariance", "Positive definite, in the units of the data after the transform."],
};

/** Those that the user asked for. `save(part)` makes a table's buttons. */
export function extraCards(answer, save) {
  return [
    answer.risk_model && riskModel(answer.risk_model, save("risk_model")),
    ...Object.entries(MATRICES).map(([part, words]) => answer[part] && matrix(answer[part], words, save(part))),
  ];
}

function riskModel({ exposures, factor_covariance, specific_variances }, save) {
  const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
  const row = (name, j) => {
    const own = exposures.data[j] ?? [];
    const common = dot(
      own,
      factor_covariance.data.map((covariances) => dot(covariances, own)),
    );
    const total = common + specific_variances[j];
    const risk = [number(Math.sqrt(total)), number(Math.sqrt(specific_variances[j])), percent(common / total)];
    return [label(name), ...risk, ...own.slice(0, FACTORS_SHOWN).map(number)];
  };
  const factors = exposures.columns.slice(0, FACTORS_SHOWN).map((name) => `Exposure ${name.replace(/^factor_/, "")}`);
  const headings = ["Variable", "Volatility", "Specific", "From factors", ...factors];
  return card(
    `Risk model with ${counted(exposures.columns.length, "factor")}`,
    table("Risk model", headings, exposures.index.slice(0, ROWS_SHOWN).map(row)),
    hint(
      "Volatilities are for one row, in the units of the data after the transform. ",
      "The file also has the means, the factors' covariance and the weights that score a new row.",
      whatIsCut(exposures),
    ),
    save,
  );
}

function matrix(labelled, [title, meaning], save) {
  const { index, columns, data } = labelled;
  const row = (name, i) => [label(name), ...(data[i] ?? []).slice(0, FACTORS_SHOWN).map(number)];
  const headings = ["Row", ...columns.slice(0, FACTORS_SHOWN).map(label)];
  return card(
    title,
    table(title, headings, index.slice(0, ROWS_SHOWN).map(row)),
    hint(meaning, whatIsCut(labelled)),
    save,
  );
}

const whatIsCut = ({ index, columns }) =>
  (index.length > ROWS_SHOWN || columns.length > FACTORS_SHOWN) &&
  ` This is the start of ${whole(index.length)} × ${whole(columns.length)}.`;

export function loadingsFold({ loadings, diagnostics }, save) {
  if (!loadings?.columns.length) return false;
  const { index, columns, data } = loadings;
  const axis = (_, k) => {
    const values = data.map((row) => row[k]);
    return element("div", {}, element("p", { className: "hint" }, `Axis ${k + 1}`), loadingBars(index, values));
  };
  return fold(
    "Top loadings",
    "of the principal axes, before any rotation",
    element("div", { className: "loadings" }, columns.slice(0, FACTORS_SHOWN).map(axis)),
    diagnostics.corrections.includes("column_scales") &&
      hint("These are the axes of the common part alone, so a column that is merely noisy doesn't come first."),
    columns.length > FACTORS_SHOWN && hint(`The first ${FACTORS_SHOWN} of ${columns.length} axes.`),
    save,
  );
}
