// Joins the forms to the views.

import { call } from "./api.js";
import { byId } from "./dom.js";
import { estimateView } from "./estimate.js";
import { watchKey } from "./key.js";
import { Options } from "./options.js";
import { errorCard, Output } from "./output.js";
import { rollingView, usualWindow } from "./rolling.js";
import { SimulationForm } from "./simulation-form.js";
import { Simulations } from "./simulation.js";
import { watchSource } from "./source.js";
import { currentView, selectView, watchTabs } from "./tabs.js";

const showTrouble = (error) => byId("trouble").replaceChildren(errorCard(error));

const openapi = await call("openapi.json").catch((error) => {
  showTrouble(error);
  throw error;
});
const options = new Options(openapi, update);
const simulationForm = new SimulationForm(openapi);
const simulations = new Simulations(new Output(byId("simulate")));
const outputs = { estimate: new Output(byId("estimate")), rolling: new Output(byId("rolling")) };
/** For each view, the options that its answer is for. */
let shown = {};
let source;

/** Count, unless the view in sight already answers for this file and these options. */
function update() {
  const view = currentView();
  if (!source || !(view in outputs) || shown[view] === JSON.stringify(options.query(view))) return;
  shown[view] = JSON.stringify(options.query(view));
  outputs[view].show(async (signal) => {
    if (view === "rolling" && options.query(view).window === undefined) {
      const usual = await usualWindow(source.file, options.query("estimate"), signal);
      signal.throwIfAborted();
      options.set({ ...usual, ...options.query(view) });
      shown[view] = JSON.stringify(options.query(view));
    }
    const request = { source, query: options.query(view), options, simulate };
    return (view === "rolling" ? rollingView : estimateView)(request, signal);
  });
}

function countAfresh() {
  shown = {};
  update();
}

function simulate(answer, query) {
  const notes = simulationForm.fillFrom(answer, query);
  selectView("simulate");
  byId("tab-simulate").focus();
  simulations.start(() => simulationForm.request(), notes);
}

function useSource(chosen) {
  if (source || chosen.options) options.forgetFile();
  source = chosen;
  options.set(chosen.options ?? {});
  for (const output of Object.values(outputs)) output.clear();
  byId("trouble").replaceChildren();
  byId("count").hidden = false;
  if (currentView() === "simulate") selectView("estimate");
  countAfresh();
}

async function connect() {
  try {
    options.learnMethods((await call("methods")).methods);
  } catch (error) {
    if (error.status !== 401) showTrouble(error);
  }
}

function onSubmit(id, action) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

onSubmit("options", countAfresh);
onSubmit("simulation", () => simulations.start(() => simulationForm.request()));
watchTabs(update);
watchSource(useSource, showTrouble);
watchKey(async () => {
  await connect();
  countAfresh();
  simulations.resume();
});
if (simulations.resume()) selectView("simulate");
await connect();
