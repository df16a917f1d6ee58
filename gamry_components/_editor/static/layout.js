// Lays a circuit out: boxes for its parts and groups, the wires between them, and where a component can be dropped.

import { idsOf } from "./selection.js";
import { WIDTH } from "./symbol.js";

const CELL = { width: 88, up: 33, down: 25 };
const RAIL = 12;
const LETTER = 7;
const LONGEST_LABEL = 22;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** The node with its width, and its reach up and down from the wire that enters it. */
function measured(node) {
  if (!node.nodes) {
    const label = node.label.length > LONGEST_LABEL ? `${node.label.slice(0, LONGEST_LABEL - 1)}…` : node.label;
    return { ...node, ...CELL, label, width: Math.max(CELL.width, label.length * LETTER + 14) };
  }
  const nodes = node.nodes.map(measured);
  const [widths, ups, downs] = ["width", "up", "down"].map((size) => nodes.map((inner) => inner[size]));
  if (node.kind === "series")
    return { ...node, nodes, width: sum(widths), up: Math.max(...ups), down: Math.max(...downs) };
  const levels = nodes.map((_, place) => sum(ups.slice(0, place + 1)) + sum(downs.slice(0, place)));
  const up = nodes.length % 2 ? levels[nodes.length >> 1] : (levels[0] + levels.at(-1)) / 2;
  return { ...node, nodes, levels, width: Math.max(...widths) + 2 * RAIL, up, down: sum(ups) + sum(downs) - up };
}

function placePart(node, x, y, plan) {
  const centre = x + node.width / 2;
  plan.parts.push({ ...node, x, y, centre });
  plan.wires.push(`M${x} ${y}H${centre - WIDTH / 2}M${centre + WIDTH / 2} ${y}H${x + node.width}`);
  plan.sockets.push({ x: centre, y, place: "replace", ids: [node.id] });
  plan.sockets.push({ x: centre, y: y + node.down - 3, place: "parallel", ids: [node.id] });
}

function placeSeries(node, x, y, plan) {
  plan.sockets.push({ x: x + node.width / 2, y: y + node.down + 8, place: "parallel", ids: idsOf(node) });
  let left = x;
  for (const inner of node.nodes) {
    place(inner, left, y, plan);
    left += inner.width;
    if (inner !== node.nodes.at(-1)) plan.sockets.push({ x: left, y, place: "after", ids: idsOf(inner) });
  }
}

function placeParallel(node, x, y, plan) {
  const [left, right] = [x + RAIL, x + node.width - RAIL];
  const levels = node.levels.map((level) => y - node.up + level);
  const rails = [left, right].map((rail) => `M${rail} ${levels[0]}V${levels.at(-1)}`).join("");
  plan.groups.push({ rails, ids: idsOf(node), joints: [left, right].map((rail) => ({ x: rail, y })) });
  plan.wires.push(`M${x} ${y}H${left}M${right} ${y}H${x + node.width}`, rails);
  node.nodes.forEach((inner, branch) => {
    const [start, level] = [x + (node.width - inner.width) / 2, levels[branch]];
    plan.wires.push(`M${left} ${level}H${start}M${start + inner.width} ${level}H${right}`);
    place(inner, start, level, plan);
    addEnds(inner, start + 7, start + inner.width - 7, level, plan);
  });
}

function addEnds(node, left, right, y, plan) {
  plan.sockets.push(
    { x: left, y, place: "before", ids: idsOf(node) },
    { x: right, y, place: "after", ids: idsOf(node) },
  );
}

function place(node, x, y, plan) {
  plan.boxes.push({ ids: idsOf(node), left: x, right: x + node.width, top: y - node.up, bottom: y + node.down });
  ({ part: placePart, series: placeSeries, parallel: placeParallel })[node.kind](node, x, y, plan);
}

export function layOut(tree) {
  const node = measured(tree);
  const plan = { parts: [], groups: [], wires: [], sockets: [], boxes: [], terminals: [-12, node.width + 12] };
  place(node, 0, 0, plan);
  addEnds(node, ...plan.terminals, 0, plan);
  plan.wires.push(`M-12 0H0M${node.width} 0h12`);
  plan.frame = { x: -26, y: -node.up - 6, width: node.width + 52, height: node.up + node.down + 22 };
  return plan;
}

/** The rectangle around a selection. */
export function outline(plan, ids) {
  const boxes = plan.boxes.filter((box) => box.ids.every((id) => ids.includes(id)));
  const [x, y] = ["left", "top"].map((edge) => Math.min(...boxes.map((box) => box[edge])));
  const [right, bottom] = ["right", "bottom"].map((edge) => Math.max(...boxes.map((box) => box[edge])));
  return { x: x + 3, y: y + 1, width: right - x - 6, height: bottom - y - 3, rx: 6 };
}
