// The Count view: the count with its evidence, beside its caveats and what the factors are. The rest is folded.

import { evidenceFigure } from "./charts/evidence.js";
import { curlForFile } from "./curl.js";
import { bar, button, element, facts, fold, hint, table } from "./dom.js";
import { extraCards, loadingsFold } from "./extras.js";
import { factorsCard } from "./factors.js";
import { countWithTables } from "./jobs.js";
import {
  certainty,
  columns,
  exportFold,
  factorsCounted,
  headline,
  plotFigure,
  tableSaver,
  whereToRun,
} from "./parts.js";
import { readingFold } from "./reading.js";
import { counted, inWords, number, percent, whole } from "./text.js";
import { caveats, voidingWarnings } from "./warnings.js";

export async function estimateView({ source, options, readForm, choices, simulate }, task) {
  const upload = { file: source.file, sideTables: options.sideTables("estimate") };
  const ask = () =>
    countWithTables("estimate", upload, { ...readForm(), compare: true }, ["summary", "loadings"], task);
  const { answer, fetchAs, query } = await choices.settle(ask, task.signal);
  const used = `${counted(answer.n, "observation")} of ${counted(answer.p, "variable")}`;
  const fetchMain = (format) => fetchAs(format, { part: ["csv", "parquet"].includes(format) && "eigenvalues" });
  const save = (part) => tableSaver(part, (format) => fetchAs(format, { part }));
  // The headline has the message of count_unclear.
  const warnings = answer.warnings.filter(({ code }) => code !== "count_unclear");
  return [
    voidingWarnings(warnings, options),
    columns(
      "even",
      [countCard(answer, () => simulate(answer, query))],
      [caveats(warnings, options, choices.list(answer.summary)), factorsCard(answer, save("summary"))],
    ),
    ...extraCards(answer, save),
    comparisonFold(answer, options),
    spectrumFold(answer, () => plotFigure(fetchAs, "The evidence for the count, and the eigenvalues", task.signal)),
    loadingsFold(answer, save("loadings")),
    readingFold(answer, used),
    exportFold(curlForFile("estimate", query, source, upload), "estimate", fetchMain, whereToRun(source, upload)),
  ];
}

function countCard(answer, simulate) {
  const { q_hat, diagnostics, sigma2_corrected: corrected } = answer;
  const warning = (code) => answer.warnings.find((each) => each.code === code);
  const shares = answer.spikes.map((spike) => spike.variance_share);
  const explained = shares.includes(null) ? null : percent(shares.reduce((sum, share) => sum + share, 0));
  return headline(
    `${warning("at_max_spikes") ? "≥ " : ""}${q_hat}`,
    `${factorsCounted(q_hat, answer.known)}, by ${answer.method}`,
    warning("count_unclear") && element("p", { className: "meaning" }, warning("count_unclear").message),
    facts("figures", [
      ...certainty(answer),
      ["n × p", `${whole(answer.n)} × ${whole(answer.p)}`],
      ["Known factors explain", answer.known && percent(answer.known.variance_share)],
      [answer.known ? "These explain, of the rest" : "Explained", explained],
      ["Noise σ²", corrected ? `${number(corrected)} ± ${percent(answer.sigma2_std_error / corrected)}` : null],
      ["Surprise since the previous model", answer.surprise?.toFixed(2)],
    ]),
    evidenceFigure(answer),
    answer.sigma2_hat !== 0 &&
      diagnostics.noise_edge != null &&
      button("How often would this count be right at my n and p?", simulate, "quiet"),
  );
}

function comparisonFold(answer, options) {
  const counts = answer.comparison.map((each) => each.q_hat);
  const most = Math.max(...counts);
  const least = Math.min(...counts);
  const about = (method) => options.methods.find((each) => each.name === method);
  const row = ({ method, q_hat, sigma2_hat, at_max_spikes }) => {
    const isChosen = method === answer.method;
    const name = isChosen ? element("strong", {}, method) : button(method, () => options.apply({ method }), "quiet");
    name.title = about(method)?.summary ?? "";
    return [
      name,
      `${at_max_spikes ? "≥ " : ""}${q_hat}`,
      bar(q_hat / (most || 1), isChosen ? "" : "faint"),
      number(sigma2_hat),
    ];
  };
  const chosen = about(answer.method);
  return fold(
    "The methods side by side",
    least === most ? `all count ${most}` : `they count from ${least} to ${most}`,
    answer.comparison_note && element("p", {}, answer.comparison_note),
    table(
      "Methods",
      ["Method", "Count", element("span", { className: "unseen" }, "As a bar"), "σ̂²"],
      answer.comparison.map(row),
    ),
    hint("Press a method to use it. ≥ marks a count that reached its bound."),
    chosen && hint(`${chosen.name}: ${chosen.summary} Assumes: ${chosen.assumes}`),
  );
}

/** The server may have to count again for the plot, so `makePlot` waits until the fold is opened. */
function spectrumFold(answer, makePlot) {
  const { diagnostics, sigma2_corrected: corrected } = answer;
  const row = ({ eigenvalue, alpha, std_error, variance_share }, k) => [
    k >= (answer.q_major ?? answer.q_hat) ? `${k + 1}, minor` : k + 1,
    number(eigenvalue),
    std_error == null ? number(alpha) : `${number(alpha)} ± ${number(std_error)}`,
    percent(variance_share),
  ];
  const folded = fold(
    "Eigenvalues and noise",
    "each factor's strength, and the full plot",
    facts("figures", [
      ["Noise variance σ̂²", number(answer.sigma2_hat)],
      ["Without its bias", corrected ? `${number(corrected)} ± ${number(answer.sigma2_std_error)}` : null],
      ["Corrected for", diagnostics.corrections.map(inWords).join(", ")],
    ]),
    answer.q_hat > 0 && table("Factors", ["k", "Eigenvalue", "Strength α", "Variance"], answer.spikes.map(row)),
    hint(
      `α is in multiples of σ², with its standard error. At this n and p no method sees one under ${number(diagnostics.detection_limit)}.`,
    ),
  );
  folded.addEventListener("toggle", () => folded.lastElementChild.append(makePlot()), { once: true });
  return folded;
}
