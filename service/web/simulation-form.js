// The form of a simulation, which can be filled in from an estimate.

import { Refusal } from "./api.js";
import { byId } from "./dom.js";
import { addFields, Field, numberOrText, valuesOf } from "./fields.js";
import { counted } from "./text.js";

const MAIN = ["replications", "seed"];
const MORE = ["sigma2_known", "sigma2", "max_spikes", "threshold_constant", "significance"];
const USUAL = { spikes: "7, 6, 5, 4", sizes: "30×100, 60×200, 120×400" };

export class SimulationForm {
  constructor(openapi) {
    const {
      SimulationRequest: { properties },
      NoiseOptions,
    } = openapi.components.schemas;
    const text = (name, label, description) => new Field(name, { type: "string", description }, { label });
    this.preset = addFields(byId("model-options"), properties, ["preset"])[0];
    this.spikes = text("spikes", "Spikes α, in multiples of σ²", "Empty for pure noise.");
    this.sizes = text("sizes", "Sizes, p×n", "Variables × observations.");
    byId("model-options").append(this.spikes.node, this.sizes.node);
    this.fields = [this.preset, ...addFields(byId("model-options"), properties, MAIN)];
    this.noise = addFields(byId("noise-options"), NoiseOptions.properties, Object.keys(NoiseOptions.properties), {
      explained: true,
    });
    this.fields.push(...addFields(byId("noise-options"), properties, MORE, { explained: true }));
    const box = (name) => new Field(name, { type: "boolean", default: false }, { label: name });
    this.methods = openapi.components.schemas.EstimateRequest.properties.method.enum.map(box);
    byId("simulated-methods").append(...this.methods.map((field) => field.node));
    this.largestSpike = properties.spikes.anyOf[0].items.maximum;
    this.preset.input.onchange = () => this.#followPreset();
    this.#fill(USUAL);
  }

  request() {
    const noise = valuesOf(this.noise);
    const methods = Object.keys(valuesOf(this.methods));
    return {
      ...(this.preset.value ? {} : { spikes: words(this.spikes.value ?? "").map(numberOrText), sizes: this.#sizes() }),
      ...(methods.length ? { methods } : {}),
      ...(Object.keys(noise).length ? { noise } : {}),
      ...valuesOf(this.fields),
    };
  }

  /** Fill in the model that an estimate found, and return what the reader should know about it. */
  fillFrom(answer, { max_spikes, threshold_constant, significance }) {
    const { detection_limit, degrees_of_freedom, corrections } = answer.diagnostics;
    const strength = ({ alpha }) => Number(Math.min(alpha ?? detection_limit, this.largestSpike).toPrecision(5));
    const needsWholeDraws = ["robust", "act", "parallel_analysis"].includes(answer.method);
    this.#fill({
      spikes: answer.spikes.map(strength).join(", "),
      sizes: `${answer.p}×${degrees_of_freedom}`,
      [answer.method]: true,
      replications: needsWholeDraws ? 200 : 1000,
      sigma2_known: answer.sigma2_known || undefined,
      ...{ max_spikes, threshold_constant, significance },
    });
    const unseen = answer.spikes.filter(({ alpha }) => alpha == null).length;
    const isWhite = !corrections.length && !answer.warnings.some(({ code }) => code === "noise_not_white");
    let model = "Your estimate as the truth, over equal, independent Gaussian noise. n is your degrees of freedom.";
    if (unseen) model += ` ${counted(unseen, "factor")} under the noise edge stood at the detection limit.`;
    const doubt = "This figure may flatter your own count. Set the noise options to come closer to your data.";
    return [
      { code: "what_was_simulated", message: model, severity: "note" },
      !isWhite && { code: "simulated_noise_differs", message: doubt },
    ].filter(Boolean);
  }

  #fill(values) {
    for (const field of [this.spikes, this.sizes, ...this.fields, ...this.noise, ...this.methods])
      field.set(values[field.name]);
    this.#followPreset();
  }

  #followPreset() {
    this.spikes.input.disabled = this.sizes.input.disabled = Boolean(this.preset.value);
  }

  #sizes() {
    const sizes = words((this.sizes.value ?? "").replace(/\s*[x×*]\s*/gi, "×")).map((size) =>
      /^(\d+)×(\d+)$/.exec(size),
    );
    if (!sizes.length || sizes.includes(null))
      throw new Refusal(0, "invalid_sizes", "Write each size as p×n, such as 60x200, 120x400.");
    return sizes.map(([, p, n]) => ({ p: Number(p), n: Number(n) }));
  }
}

const words = (text) => text.split(/[\s,;]+/).filter(Boolean);
