// The model's curve while a slider moves. Drawn over the plots, it costs a fraction of a redraw by Plotly.

import { $, fill, svg } from "./dom.js";
import { MARGIN, VIEWS, projected } from "./figure.js";

const FARTHEST = 1e5;

function toPixels({ range: [low, high], type }, length) {
  return (value) => (((type === "log" ? Math.log10(value) : value) - low) / (high - low)) * length;
}

function drawView(view, curve, layout) {
  const [xAxis, yAxis] = [layout[`xaxis${view.axes[0]}`], layout[`yaxis${view.axes[1]}`]];
  const [bottom, top] = yAxis.domain ?? layout.yaxis2.domain;
  const [width, tall] = [layout.width - MARGIN.l - MARGIN.r, layout.height - MARGIN.t - MARGIN.b];
  const height = (top - bottom) * tall;
  const [across, up] = [toPixels(xAxis, width), toPixels(yAxis, height)];
  const { x, y } = projected(view, curve);
  const points = x.map((_, k) => [across(x[k]), height - up(y[k])]).filter((point) => Math.hypot(...point) < FARTHEST);
  const frame = { x: MARGIN.l, y: MARGIN.t + (1 - top) * tall, width, height };
  return svg("svg", frame, svg("polyline", { points: points.map((point) => point.map((n) => n.toFixed(1))).join(" ") }));
}

export function showOverlay(curve) {
  const { layout } = $("plots");
  if (layout?.xaxis2) fill($("overlay"), VIEWS.map((view) => drawView(view, curve, layout)));
}

export const hideOverlay = () => $("overlay").replaceChildren();
