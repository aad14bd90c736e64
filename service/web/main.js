// Joins the forms to the views.

import { call } from "./api.js";
import { Choices } from "./choices.js";
import { byId } from "./dom.js";
import { estimateView } from "./estimate.js";
import { watchKey } from "./key.js";
import { Options } from "./options.js";
import { errorCard, Output } from "./output.js";
import { rollingView } from "./rolling.js";
import { withWholeFields } from "./schema.js";
import { SimulationForm } from "./simulation-form.js";
import { Simulations } from "./simulation.js";
import { watchSource } from "./source.js";
import { currentView, selectView, watchTabs } from "./tabs.js";
import { fixes } from "./warnings.js";

const VIEWS = { estimate: estimateView, rolling: rollingView };

const showTrouble = (error) => byId("trouble").replaceChildren(errorCard(error));

const openapi = await call("openapi.json").then(withWholeFields, (error) => {
  showTrouble(error);
  throw error;
});
const options = new Options(openapi, (names) => {
  choices.yieldTo(names);
  update();
});
const choices = new Choices(options);
const simulationForm = new SimulationForm(openapi);
const simulations = new Simulations(new Output(byId("simulate")));
const outputs = { estimate: new Output(byId("estimate")), rolling: new Output(byId("rolling")) };
/** For each view, the options that its answer is for. */
let shown = {};
let source;

/** Count, unless the visible view already shows the answer for this file and these options. */
async function update() {
  const view = currentView();
  if (!(view in outputs)) return;
  options.showFor(view);
  const asked = () => options.fingerprint(view);
  if (!source || shown[view] === asked()) return;
  shown[view] = asked();
  await outputs[view].show(async (task) => {
    const readForm = (...views) => {
      shown[view] = asked();
      return options.query(view, ...views);
    };
    return VIEWS[view]({ source, options, readForm, choices, simulate }, task).catch((error) => {
      if (!task.signal.aborted) shown[view] = asked();
      return [errorCard(error, fixes(error, options)), choices.list()];
    });
  });
  await update(); // the other view may have made a choice meanwhile
}

function countAfresh() {
  shown = {};
  return update();
}

function simulate(answer, query) {
  const notes = simulationForm.fillFrom(answer, query);
  selectView("simulate");
  byId("tab-simulate").focus();
  simulations.start(() => simulationForm.request(), notes);
}

async function useSource(chosen) {
  if (source || chosen.path) {
    options.forgetFile();
    choices.forgetFile();
  }
  source = chosen;
  for (const output of Object.values(outputs)) output.clear();
  byId("trouble").replaceChildren();
  byId("count").hidden = false;
  if (currentView() === "simulate") selectView("estimate");
  const counting = countAfresh();
  outputs[currentView()].reveal();
  await counting;
  outputs[currentView()]?.reveal();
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
// Leaving the page deletes its jobs, so a page that the Back button restores must count again.
addEventListener("pageshow", ({ persisted }) => persisted && countAfresh());
if (simulations.resume()) selectView("simulate");
await connect();
