// The Count view.

import { call } from "./api.js";
import { curlForFile } from "./curl.js";
import { bar, button, card, element, facts, hint, table } from "./dom.js";
import { headline, plotCard, readingCard, takeAwayCard, whereToRun } from "./parts.js";
import { counted, inWords, number, percent, whole } from "./text.js";
import { warningList } from "./warnings.js";

const FACTORS_SHOWN = 6;
const LOADINGS_SHOWN = 6;

export async function estimateView({ source, query, options, simulate }, signal) {
  const { file } = source;
  const [answer, fullQuery] = await fullestAnswer(file, query, signal);
  const fetchAs = (format, signal) =>
    call("estimate", { file, query: format === "json" ? fullQuery : { ...query, format }, as: "blob", signal });
  const description = "The leading eigenvalues, the numbers that decided the count, and the bulk against pure noise";
  const used = `${counted(answer.n, "observation")} of ${counted(answer.p, "variable")}`;
  return [
    summary(answer, () => simulate(answer, query)),
    warningList(answer.warnings, options),
    plotCard(fetchAs, description, signal, { thirds: true }),
    element(
      "div",
      { className: "halves" },
      comparison(answer, options),
      element("div", { className: "stack" }, answer.q_hat > 0 && spikes(answer), readingCard(answer.input, used)),
    ),
    answer.loadings && answer.q_hat > 0 && loadings(answer),
    takeAwayCard(curlForFile("estimate", fullQuery, source), "estimate", fetchAs, whereToRun(source)),
  ];
}

/** Eigenvalues have no loadings, and only the server can tell what a file holds. */
async function fullestAnswer(file, chosen, signal) {
  const ask = async (query) => [await call("estimate", { file, query, signal }), query];
  try {
    return await ask({ ...chosen, compare: true, include: "loadings" });
  } catch (error) {
    if (error.code !== "option_not_applicable") throw error;
    return ask({ ...chosen, compare: true });
  }
}

function summary(answer, simulate) {
  const { q_hat, diagnostics } = answer;
  const isLowerLimit = answer.warnings.some(({ code }) => code === "at_max_spikes");
  const shares = answer.spikes.map((spike) => spike.variance_share);
  const agreeing = answer.comparison.filter((opinion) => opinion.q_hat === q_hat).length;
  return headline(
    `${isLowerLimit ? "≥ " : ""}${q_hat}`,
    `factor${q_hat === 1 ? "" : "s"}, by ${answer.method}`,
    facts("figures", [
      ["n × p", `${whole(answer.n)} × ${whole(answer.p)}`],
      ["Noise variance", number(answer.sigma2_hat)],
      ["Variance explained", shares.includes(null) ? null : percent(shares.reduce((sum, share) => sum + share, 0))],
      ["Methods at this count", `${agreeing} of ${answer.comparison.length}`],
      ["Corrected for", diagnostics.corrections.map(inWords).join(", ")],
    ]),
    answer.sigma2_hat !== 0 &&
      diagnostics.noise_edge != null &&
      button("How often would this count be right at my n and p?", simulate),
  );
}

function comparison(answer, options) {
  const most = Math.max(1, ...answer.comparison.map((opinion) => opinion.q_hat));
  const row = ({ method, q_hat, sigma2_hat, at_max_spikes }) => {
    const isChosen = method === answer.method;
    const name = isChosen ? element("strong", {}, method) : button(method, () => options.apply({ method }), "quiet");
    name.title = options.methods.find((each) => each.name === method)?.summary ?? "";
    return [
      name,
      `${at_max_spikes ? "≥ " : ""}${q_hat}`,
      bar(q_hat / most, isChosen ? "" : "faint"),
      number(sigma2_hat),
    ];
  };
  return card(
    "The methods side by side",
    table(
      "Methods",
      ["Method", "Count", element("span", { className: "unseen" }, "As a bar"), "σ̂²"],
      answer.comparison.map(row),
    ),
    hint("Press a method to use it. ≥ marks a count that reached its bound."),
  );
}

function spikes(answer) {
  const row = ({ eigenvalue, alpha, std_error, variance_share }, k) => [
    k + 1,
    number(eigenvalue),
    std_error == null ? number(alpha) : `${number(alpha)} ± ${number(std_error)}`,
    percent(variance_share),
  ];
  return card(
    answer.q_hat === 1 ? "The factor" : `The ${answer.q_hat} factors`,
    table("Factors", ["k", "Eigenvalue", "Strength α", "Variance"], answer.spikes.map(row)),
    hint(
      `α is in multiples of σ², with its standard error. At this n and p no method sees one under ${number(answer.diagnostics.detection_limit)}.`,
    ),
  );
}

function loadings({ loadings: { index, data }, q_hat, diagnostics }) {
  const factor = (_, k) => {
    const entries = index.map((name, row) => ({ name, value: data[row][k] }));
    const top = entries.sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, LOADINGS_SHOWN);
    const item = ({ name, value }) =>
      element(
        "li",
        {},
        element("bdi", { title: name }, name),
        bar(Math.abs(value / top[0].value), value < 0 ? "negative" : ""),
        element("span", {}, value.toFixed(3).replace("-", "−")),
      );
    return element("div", {}, element("h4", {}, `Factor ${k + 1}`), element("ol", {}, top.map(item)));
  };
  return card(
    "Top loadings",
    element("div", { className: "loadings" }, Array.from({ length: Math.min(q_hat, FACTORS_SHOWN) }, factor)),
    diagnostics.corrections.includes("column_scales") &&
      hint("These are the axes of the common part alone, so a merely noisy column doesn't lead."),
    q_hat > FACTORS_SHOWN && hint(`The first ${FACTORS_SHOWN} of ${q_hat} factors. The JSON has them all.`),
  );
}
