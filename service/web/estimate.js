// The Count view.

import { curlForFile } from "./curl.js";
import { bar, button, card, element, facts, hint, table } from "./dom.js";
import { extraCards } from "./extras.js";
import { count } from "./jobs.js";
import { certainty, headline, plotCard, exportCard, whereToRun } from "./parts.js";
import { readingCard } from "./reading.js";
import { counted, inWords, number, percent, whole } from "./text.js";
import { warningList } from "./warnings.js";

export async function estimateView({ source, options, readForm, choices, simulate }, task) {
  const ask = () => fullestAnswer(source.file, readForm(), task);
  const { answer, fetchAs, query } = await choices.settle(ask, task.signal);
  const description = "The leading eigenvalues, the numbers that decided the count, and the bulk against pure noise";
  const used = `${counted(answer.n, "observation")} of ${counted(answer.p, "variable")}`;
  const fetchMain = (format, settings) => fetchAs(format, { ...settings, part: format === "csv" && "eigenvalues" });
  return [
    summary(answer, () => simulate(answer, query)),
    choices.list(),
    warningList(answer.warnings, options),
    plotCard(fetchMain, description, task.signal, { thirds: true }),
    element(
      "div",
      { className: "halves" },
      comparison(answer, options),
      element("div", { className: "stack" }, answer.q_hat > 0 && spikes(answer), readingCard(answer.input, used)),
    ),
    ...extraCards(answer, fetchAs),
    exportCard(curlForFile("estimate", query, source), "estimate", fetchMain, whereToRun(source)),
  ];
}

/** Eigenvalues have no loadings, and only the server can tell what a file holds. */
async function fullestAnswer(file, chosen, task) {
  const ask = async (query) => ({ ...(await count("estimate", file, query, task)), query });
  try {
    return await ask({ ...chosen, compare: true, include: ["loadings", chosen.include].filter(Boolean).join() });
  } catch (error) {
    if (error.code !== "option_not_applicable") throw error;
    return ask({ ...chosen, compare: true });
  }
}

function summary(answer, simulate) {
  const { q_hat, diagnostics, sigma2_corrected: corrected } = answer;
  const isLowerLimit = answer.warnings.some(({ code }) => code === "at_max_spikes");
  const shares = answer.spikes.map((spike) => spike.variance_share);
  return headline(
    `${isLowerLimit ? "≥ " : ""}${q_hat}`,
    `factor${q_hat === 1 ? "" : "s"}, by ${answer.method}`,
    facts("figures", [
      ...certainty(answer),
      ["n × p", `${whole(answer.n)} × ${whole(answer.p)}`],
      ["Beyond", answer.known ? counted(answer.known.factors.length, "known factor") : null],
      ["Noise variance", number(answer.sigma2_hat)],
      ["Without its bias", corrected ? `${number(corrected)} ± ${number(answer.sigma2_std_error)}` : null],
      ["Variance explained", shares.includes(null) ? null : percent(shares.reduce((sum, share) => sum + share, 0))],
      ["Corrected for", diagnostics.corrections.map(inWords).join(", ")],
    ]),
    answer.comparison_note && element("p", { className: "meaning" }, answer.comparison_note),
    answer.sigma2_hat !== 0 &&
      diagnostics.noise_edge != null &&
      button("How often would this count be right at my n and p?", simulate, "quiet"),
  );
}

function comparison(answer, options) {
  const most = Math.max(1, ...answer.comparison.map((each) => each.q_hat));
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
    k >= (answer.q_major ?? answer.q_hat) ? `${k + 1}, minor` : k + 1,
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
