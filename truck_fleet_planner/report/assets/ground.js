// The part of the map that never moves: lanes, doors, slots, their names and the marks of faults.

import { clamp, element, freshContext } from "replay/dom.js";
import { record } from "replay/record.js";
import { COLOUR, bay, cross, label, placed } from "replay/symbols.js";
import { view } from "replay/view.js";

const { nodes, lanes } = record;
const layer = element("canvas");
let drawnFor = "";

/** Returns the ground as a canvas, which is drawn anew only when the view has changed. */
export function ground() {
  const key = [view.x, view.y, view.scale, view.width, view.height, devicePixelRatio].join();
  if (key !== drawnFor) {
    drawnFor = key;
    const context = freshContext(layer, Math.max(1, view.width), Math.max(1, view.height));
    const visible = nodes.filter((node) => view.shows(view.toScreen(node), 200));
    drawLanes(context);
    for (const node of visible) drawNode(context, node);
    drawNames(context, visible);
    for (const fault of record.faults.filter((each) => "x" in each)) {
      placed(context, view.toScreen(fault), 0, () => cross(context, 4));
    }
  }
  return layer;
}

/** How many trucks or trailers are drawn side by side at a node. Any more overlap. */
const abreast = (node) => Math.min(node.capacity, 8);

/** Returns the point of the yard for one of several trucks or trailers at a node. */
export function berth(node, place, count) {
  const pitch = record.bay.width * Math.min(1, Math.max(2, abreast(node)) / count);
  const aside = (place - (count - 1) / 2) * pitch;
  return { x: node.x - aside * Math.sin(node.facing), y: node.y + aside * Math.cos(node.facing) };
}

/** A trailer's nose is at its node, so a bay lies behind it. A charger lies round its node. */
const setBack = (node) => (node.kind === "charger" ? 0 : (record.bay.length * view.scale) / 2);

function drawLanes(context) {
  const width = clamp(record.bay.width * view.scale, 2, 40);
  const [roads, spurs, arrows] = [new Path2D(), new Path2D(), new Path2D()];
  for (const [from, to, oneway] of lanes) {
    const [[x0, y0], [x1, y1]] = [view.toScreen(nodes[from]), view.toScreen(nodes[to])];
    const path = nodes[from].deadEnd || nodes[to].deadEnd ? spurs : roads;
    path.moveTo(x0, y0);
    path.lineTo(x1, y1);
    const length = Math.hypot(x1 - x0, y1 - y0);
    if (!oneway || length < 12) continue;
    const [dx, dy] = [x1 - x0, y1 - y0].map((side) => (side / length) * clamp(0.3 * width, 2, 5));
    const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
    arrows.moveTo(x - dx - dy, y - dy + dx);
    arrows.lineTo(x, y);
    arrows.lineTo(x - dx + dy, y - dy - dx);
  }
  context.lineCap = "round";
  for (const [path, strokeStyle, lineWidth] of [
    [spurs, COLOUR.road, 0.2 * width], [roads, COLOUR.road, width], [arrows, "#8793a1", 1.2],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
  }
}

function drawNode(context, node) {
  const [length, width] = [record.bay.length * view.scale, record.bay.width * view.scale];
  placed(context, view.toScreen(node), node.facing, () => {
    if (node.kind === "road") {
      context.fillStyle = COLOUR.edge;
      if (width > 6) context.fillRect(-1.5, -1.5, 3, 3);
    } else {
      context.translate(-setBack(node), 0);
      bay(context, node.kind, length, width * abreast(node));
    }
  });
}

/** Names appear as room allows: gates and chargers first, then some doors, and roads last. */
function drawNames(context, visible) {
  const gapPx = record.bay.gap * view.scale;
  const named = [];
  for (const node of visible) {
    if (gapPx < ({ parking: 12, road: 20 }[node.kind] ?? 0)) continue;
    const roomPx = gapPx < 12 && node.kind === "dock" ? 36 : 11;
    if (named.some((other) => Math.hypot(other.x - node.x, other.y - node.y) * view.scale < roomPx)) continue;
    named.push(node);
    drawName(context, node, Math.max(gapPx, roomPx));
  }
}

function drawName(context, node, roomPx) {
  const widthPx = record.bay.width * view.scale;
  const [x, y] = view.toScreen(node);
  if (node.kind === "road") {
    context.textAlign = "left";
    return label(context, node.id, x + 5, y + 0.5 * widthPx + 7, COLOUR.muted);
  }
  const behind = setBack(node) + (record.bay.length * view.scale) / 2 + 6;
  const [cos, sin] = [Math.cos(node.facing), Math.sin(node.facing)];
  const fitsLevel = Math.abs(sin) > 0.9 && context.measureText(node.id).width < roomPx - 2;
  placed(context, [x - behind * cos, y + behind * sin], 0, () => {
    if (fitsLevel) {
      context.textAlign = "center";
      return label(context, node.id, 0, 4 * sin, COLOUR.muted);
    }
    const flipped = cos < -0.01 || sin < -0.99; // Never upside down.
    context.rotate(-node.facing + (flipped ? Math.PI : 0));
    context.textAlign = flipped ? "left" : "right";
    label(context, node.id, 0, 0, COLOUR.muted);
  });
}
