// Keeps the plots up to date, and turns what is picked on them into edits.

import { buttonGroup } from "./controls.js";
import { $, html } from "./dom.js";
import { figure } from "./figure.js";
import { hideOverlay } from "./overlay.js";
import { edit } from "./server.js";
import { state, ui, watch } from "./store.js";
import { shownFit } from "./verdict.js";

const CONFIG = { displayModeBar: false, scrollZoom: true, doubleClick: false, showTips: false };
// A curve that comes within this time is drawn in one go with its data.
const WAIT_MILLISECONDS = 250;
const SMALLEST = 200;

let ready = false;
let zoomOuts = 0;
let timer;

/** The result whose curve belongs on the plots. */
function modelResult() {
  const { fit, preview } = state.results;
  return state.data && (state.live || fit?.fresh) ? shownFit() : preview?.spectrum === (state.data?.id ?? null) ? preview : null;
}

const residualResult = () => (ui.tab === "kk" ? state.results.kk?.fresh && state.results.kk : modelResult());

function content() {
  const { data, choices } = state;
  const model = modelResult();
  return {
    data,
    curve: model?.curve,
    dashed: Boolean(data) && !model?.values,
    residuals: data && residualResult()?.residuals,
    residualName: ui.tab === "kk" ? "K-K" : "Residual",
    window: data ? choices : {},
    tool: data ? ui.tool : "zoom",
    view: [data?.id ?? model?.signature, data?.perArea, data?.area, zoomOuts].join(),
  };
}

async function draw() {
  clearTimeout(timer);
  const [shown, size] = [state && content(), $("stage").getBoundingClientRect()];
  if (!ready || !shown) return;
  const hasContent = Boolean(shown.data ?? shown.curve) && Math.min(size.width, size.height) > SMALLEST;
  $("plots").hidden = !hasContent;
  if (hasContent) await Plotly.react($("plots"), { ...figure(shown, size), config: CONFIG });
  if (!ui.sliding) hideOverlay();
  if (modelResult()?.fresh) $("plots").dispatchEvent(new Event("modeldrawn"));
}

function drawSoon() {
  const { fit, preview } = state.results;
  const awaited = state.tree && !fit?.fresh && ((state.live && state.data) || !preview?.fresh);
  clearTimeout(timer);
  timer = setTimeout(draw, awaited ? WAIT_MILLISECONDS : 0);
}

function zoomOut() {
  zoomOuts += 1;
  draw();
}

function setExcluded(indices) {
  const undo = indices.every((index) => state.data.excluded.includes(index));
  edit("exclude", { spectrum: state.data.id, points: indices, undo });
}

/** Ends with three digits, rounded outwards so that they keep the points that were picked. */
function setWindow(frequencies) {
  const rounded = (value, round) => {
    const step = 10 ** (Math.floor(Math.log10(value)) - 2);
    return (round(value / step) * step).toPrecision(3);
  };
  const [low, high] = [Math.min(...frequencies), Math.max(...frequencies)];
  edit("set-window", {
    fmin: low > Math.min(...state.data.frequency) ? rounded(low, Math.floor) : "",
    fmax: high < Math.max(...state.data.frequency) ? rounded(high, Math.ceil) : "",
  });
}

function onSelected(selection) {
  if (!selection?.range) return;
  const facts = selection.points.map((point) => point.customdata).filter(Boolean);
  if (facts.length && ui.tool === "window") setWindow(facts.map(([, frequency]) => frequency));
  if (facts.length && ui.tool === "exclude") setExcluded(facts.map(([index]) => index));
  Plotly.update($("plots"), { selectedpoints: null }, { selections: [] });
}

async function startPlotly() {
  const plots = await Plotly.newPlot($("plots"), [], {}, CONFIG);
  plots.on("plotly_selected", onSelected);
  plots.on("plotly_doubleclick", zoomOut);
  plots.on("plotly_click", ({ points }) => ui.tool === "exclude" && setExcluded([points[0].customdata[0]]));
  ready = true;
  draw();
}

export function startPlots() {
  buttonGroup($("tool"), "tool");
  $("zoom-out").addEventListener("click", zoomOut);
  const results = () => [modelResult(), residualResult()].map((result) => result && [result.signature, result.fresh, result.error]);
  watch(() => [state.data, state.choices, results(), ui.tool, ui.tab === "kk", ui.sliding], () => ui.sliding || drawSoon());
  new ResizeObserver(() => state && drawSoon()).observe($("stage"));
  // Plotly is large, so the rest of the page does not wait for it.
  document.head.append(html("script", { src: new URL("plotly.min.js", import.meta.url), onload: startPlotly }));
}
