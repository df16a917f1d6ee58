// Draws the circuit and its selection.

import { $, fill, html, svg } from "./dom.js";
import { layOut, outline } from "./layout.js";
import { describe, describePlace, selected } from "./selection.js";
import { state, ui, watch } from "./store.js";
import { HEIGHT, WIDTH, symbol } from "./symbol.js";

const SMALLEST_SCALE = 0.6;
const LARGEST_SCALE = 1.35;

/** The layout on show, or null. */
export let plan = null;

function drawPart(part) {
  return svg(
    "g",
    { class: "part", id: `part-${part.id}`, "data-ids": part.id, role: "option", "aria-label": describe([part.id]) },
    svg("title", {}, describe([part.id])),
    svg("rect", { ...outline(plan, [part.id]), class: "reach" }),
    svg(
      "g",
      { transform: `translate(${part.centre - WIDTH / 2} ${part.y - HEIGHT / 2})` },
      symbol(state.looks[part.word]),
    ),
    svg("text", { x: part.centre, y: part.y - HEIGHT / 2 - 4, class: "label" }, part.label),
  );
}

function drawGroup({ rails, ids, joints }) {
  return svg(
    "g",
    { class: "group", "data-ids": ids.join() },
    svg("title", {}, "Select this parallel group"),
    svg("path", { d: rails, class: "reach" }),
    joints.map(({ x, y }) => svg("circle", { cx: x, cy: y, r: 2.6, class: "joint" })),
  );
}

function drawCircuit() {
  plan = state.tree && layOut(state.tree);
  if (!plan) {
    const advice = html(
      "span",
      {},
      "Click a component in the palette, or drag it here. No starting values are needed.",
    );
    fill($("canvas"), html("div", { class: "empty" }, html("strong", {}, "Build a circuit"), advice));
    return;
  }
  const drawing = svg(
    "svg",
    { id: "schematic", viewBox: Object.values(plan.frame).join(" ") },
    svg("g", { id: "highlight" }),
    svg("path", { d: plan.wires.join(""), class: "wire" }),
    plan.terminals.map((x) => svg("circle", { cx: x, r: 3.5, class: "terminal" })),
    plan.parts.map(drawPart),
    plan.groups.map(drawGroup),
    svg("g", { id: "sockets" }),
  );
  fill($("canvas"), drawing);
  rescale();
}

function rescale() {
  if (!plan) return;
  const { width, height } = plan.frame;
  const room = Math.min(($("canvas").offsetWidth - 2) / width, ($("canvas").offsetHeight - 2) / height);
  const scale = Math.max(SMALLEST_SCALE, Math.min(room, LARGEST_SCALE));
  Object.assign($("schematic").style, { width: `${width * scale}px`, height: `${height * scale}px` });
}

function drawSelection() {
  const ids = selected();
  $("move").disabled = $("remove").disabled = !ids.length;
  $("move").setAttribute("aria-pressed", Boolean(ui.moving));
  $("canvas").setAttribute("aria-activedescendant", ids.length ? `part-${ids[0]}` : "");
  if (!plan) return;
  fill($("highlight"), ids.length && svg("rect", outline(plan, ids)));
  for (const { id } of plan.parts) {
    $(`part-${id}`).setAttribute("aria-selected", ids.includes(id));
    $(`part-${id}`).classList.toggle("lifted", Boolean(ui.moving?.includes(id)));
  }
  if (ids.length) $("highlight").scrollIntoView({ block: "nearest", inline: "nearest" });
}

export function showHint() {
  const place = plan && describePlace(ui.place, selected());
  const usual = place ? `The next component goes ${place}.` : "";
  $("hint").textContent = ui.moving
    ? "Click where it should go, or select there and press Ctrl+V. Esc cancels."
    : usual;
}

export function startSchematic() {
  const circuit = () => [state.tree, state.palette];
  watch(circuit, drawCircuit);
  watch(() => [circuit(), ui.selection, ui.moving], drawSelection);
  watch(() => [circuit(), ui.selection, ui.moving, ui.place], showHint);
  new ResizeObserver(rescale).observe($("canvas"), { box: "border-box" });
}
