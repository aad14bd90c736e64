// The tables that an estimate can include: the loadings, the risk model and the other matrices.

import { bar, card, element, hint, table } from "./dom.js";
import { saveButton } from "./parts.js";
import { counted, number, percent, whole } from "./text.js";

const FACTORS_SHOWN = 6;
const LOADINGS_SHOWN = 6;
const ROWS_SHOWN = 100;
/** @type {Record<string, [title: string, meaning: string]>} */
const MATRICES = {
  residuals: ["Residuals", "What the factors leave of each row: for returns, the hedged returns."],
  factors: ["Factor values", "The value of each factor in each row."],
  denoised_covariance: ["Denoised covariance", "Positive definite, in the units of the data after the transform."],
};

export function extraCards(answer, fetchAs) {
  const save = (part) => saveButton("Save as CSV", `${part}.csv`, () => fetchAs("csv", { part }));
  return [
    answer.summary?.length > 0 && summary(answer.summary, save("summary")),
    answer.risk_model && riskModel(answer.risk_model, save("risk_model")),
    ...Object.entries(MATRICES).map(([part, words]) => answer[part] && matrix(answer[part], words, save(part))),
    answer.loadings?.columns.length > 0 && loadings(answer, save("loadings")),
  ];
}

function summary(factors, save) {
  const row = ({ name, members, variance_share, replication }) => [
    label(name),
    percent(variance_share),
    replication?.toFixed(2) ?? "–",
    whole(members.length),
    label(members.slice(0, LOADINGS_SHOWN).join(", ")),
  ];
  const headings = ["Factor", "Share", "Replication", "Members", "Strongest"];
  return card(
    "What the factors are",
    table("What the factors are", headings, factors.slice(0, ROWS_SHOWN).map(row)),
    hint("Replication is near 1 if both halves of the rows find the factor. With varimax, each stands for a group."),
    save,
  );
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
      "The CSV also has the means, the factors' covariance and the weights that score a new row.",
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

const label = (name) => element("bdi", { title: name }, name);

const whatIsCut = ({ index, columns }) =>
  (index.length > ROWS_SHOWN || columns.length > FACTORS_SHOWN) &&
  ` This is the start of ${whole(index.length)} × ${whole(columns.length)}.`;

function loadings({ loadings: { index, columns, data }, diagnostics }, save) {
  const factor = (_, k) => {
    const entries = index.map((name, row) => ({ name, value: data[row][k] }));
    const top = entries.sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, LOADINGS_SHOWN);
    const item = ({ name, value }) =>
      element(
        "li",
        {},
        label(name),
        bar(Math.abs(value / top[0].value), value < 0 ? "negative" : ""),
        element("span", {}, value.toFixed(3).replace("-", "−")),
      );
    return element("div", {}, element("h4", {}, `Factor ${k + 1}`), element("ol", {}, top.map(item)));
  };
  return card(
    "Top loadings",
    element("div", { className: "loadings" }, columns.slice(0, FACTORS_SHOWN).map(factor)),
    diagnostics.corrections.includes("column_scales") &&
      hint("These are the axes of the common part alone, so a column that is merely noisy doesn't come first."),
    columns.length > FACTORS_SHOWN && hint(`The first ${FACTORS_SHOWN} of ${columns.length} factors.`),
    save,
  );
}
