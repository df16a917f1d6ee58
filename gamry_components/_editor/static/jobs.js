// Has the server compute whatever is on show and out of date.

import { notify } from "./notices.js";
import { ask } from "./server.js";
import { setUi, state, ui, watch } from "./store.js";

const underWay = new Map(); // a kind of job, and the signature of its inputs
const refused = new Map();

/** Counts as work in progress, which can be cancelled, until `request` is answered. */
export async function whileBusy(name, request) {
  setUi({ running: [...ui.running, name] });
  const answer = await request;
  const place = ui.running.indexOf(name);
  setUi({ running: ui.running.filter((_, index) => index !== place) });
  return answer;
}

export async function run(job) {
  const signature = state.signatures[job];
  underWay.set(job, signature);
  const answer = await whileBusy(job, ask("run", { job }));
  if (underWay.get(job) === signature) underWay.delete(job);
  if (answer.error && signature === state.signatures[job]) {
    refused.set(job, signature);
    notify("distrust", answer.error);
  }
  runDue();
}

function wanted() {
  const fits = state.signatures.fit && (state.live || state.results.fit?.fresh || underWay.has("fit"));
  const curve = fits ? state.live && "fit" : "preview";
  return [curve, ui.tab].filter((job) => state.signatures[job] && !state.results[job]?.fresh);
}

function runDue() {
  if (!state || ui.sliding || document.hidden) return;
  for (const job of wanted()) {
    if (![underWay.get(job), refused.get(job)].includes(state.signatures[job])) run(job);
  }
}

export function startJobs() {
  watch(() => [state.revision, ui.tab, ui.sliding], runDue);
  document.addEventListener("visibilitychange", runDue);
}
