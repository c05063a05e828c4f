// The part of the map that never moves: lanes, doors, slots and their names.

import { clamp, element, freshContext } from "./dom.js";
import { along, laneLine } from "./lines.js";
import { COLOUR, bay, label, placed, shortened } from "./symbols.js";
import { View } from "./view.js";

const [SPARE_PX, LONGEST_NAME_PX] = [160, 130];

/** Keeps a picture that is larger than the view, so that most frames of a pan only copy it. */
export class Ground {
  #layer = element("canvas");
  #drawnFor = "";

  constructor(yard) {
    this.drawn = new View(yard);
  }

  paint(context, view) {
    const key = [view.scale, view.width, view.height, devicePixelRatio].join();
    const offset = () => view.toScreen(this.drawn).map((px, axis) => px - [view.width, view.height][axis] / 2);
    if (key !== this.#drawnFor || offset().some((px) => Math.abs(px) > SPARE_PX)) {
      this.#drawnFor = key;
      this.#draw(Object.assign(this.drawn, view, { width: view.width + 2 * SPARE_PX, height: view.height + 2 * SPARE_PX }));
    }
    const [left, top] = offset().map((px) => Math.round((px - SPARE_PX) * devicePixelRatio) / devicePixelRatio);
    context.drawImage(this.#layer, left, top, this.#layer.width / devicePixelRatio, this.#layer.height / devicePixelRatio);
  }

  #draw(view) {
    const context = freshContext(this.#layer, view.width, view.height);
    const visible = view.yard.nodes.filter((node) => view.shows(view.toScreen(node), 200));
    drawLanes(context, view);
    for (const node of visible) drawNode(context, view, node);
    drawNames(context, view, visible);
  }
}

/** How many trucks or trailers are drawn side by side at a node. Any more overlap. */
const abreast = (node) => Math.min(node.capacity, 8);

/** Returns the point of the yard for one of several trucks or trailers at a node. */
export function berth(yard, node, place, count) {
  const pitch = yard.bay.width * Math.min(1, Math.max(2, abreast(node)) / count);
  const aside = (place - (count - 1) / 2) * pitch;
  return { x: node.x - aside * Math.sin(node.facing), y: node.y + aside * Math.cos(node.facing) };
}

/** A trailer's nose is at its node, so a bay lies behind it. A charger lies round its node. */
export const setBack = (yard, node) => (["charger", "road"].includes(node.kind) ? 0 : yard.bay.length / 2);

function drawLanes(context, view) {
  const { nodes, lanes } = view.yard;
  const width = clamp(view.yard.bay.width * view.scale, 2, 40);
  const [roads, spurs, arrows] = [new Path2D(), new Path2D(), new Path2D()];
  const measured = [];
  for (const [from, to, oneway] of lanes) {
    const line = laneLine(view.yard, from, to);
    const path = line.width ? new Path2D() : nodes[from].deadEnd || nodes[to].deadEnd ? spurs : roads;
    if (line.width) measured.push([path, COLOUR.road, Math.max(1, line.width * view.scale)]);
    const points = line.points.map((point) => view.toScreen(point));
    path.moveTo(...points[0]);
    for (const point of points.slice(1)) path.lineTo(...point);
    const [[x0, y0], [x1, y1]] = [points[0], points.at(-1)];
    if (!oneway || Math.hypot(x1 - x0, y1 - y0) < 12) continue;
    const { x, y, direction } = along(points.map(([left, top]) => ({ x: left, y: top })), 0.5);
    const [dx, dy] = [Math.cos(direction), Math.sin(direction)].map((side) => side * clamp(0.3 * width, 2, 5));
    arrows.moveTo(x - dx - dy, y - dy + dx);
    arrows.lineTo(x, y);
    arrows.lineTo(x - dx + dy, y - dy - dx);
  }
  context.lineCap = context.lineJoin = "round";
  for (const [path, strokeStyle, lineWidth] of [
    ...measured, [spurs, COLOUR.road, 0.2 * width], [roads, COLOUR.road, width], [arrows, "#8793a1", 1.2],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
  }
}

function drawNode(context, view, node) {
  const [length, width] = [view.yard.bay.length * view.scale, view.yard.bay.width * view.scale];
  placed(context, view.toScreen(node), node.facing, () => {
    if (node.kind === "road") {
      context.fillStyle = COLOUR.edge;
      if (width > 6) context.fillRect(-1.5, -1.5, 3, 3);
    } else {
      context.translate(-setBack(view.yard, node) * view.scale, 0);
      bay(context, node.kind, length, width * abreast(node));
    }
  });
}

/** Names appear as room allows: gates and chargers first, then some doors, and roads last. */
function drawNames(context, view, visible) {
  const gapPx = view.yard.bay.gap * view.scale;
  const named = [];
  for (const node of visible) {
    if (gapPx < ({ parking: 12, road: 20 }[node.kind] ?? 0)) continue;
    const roomPx = gapPx < 12 && node.kind === "dock" ? 36 : 11;
    if (named.some((other) => Math.hypot(other.x - node.x, other.y - node.y) * view.scale < roomPx)) continue;
    named.push(node);
    drawName(context, view, node, Math.max(gapPx, roomPx));
  }
}

function drawName(context, view, node, roomPx) {
  const widthPx = view.yard.bay.width * view.scale;
  const [[x, y], name] = [view.toScreen(node), shortened(context, node.id, LONGEST_NAME_PX)];
  if (node.kind === "road") {
    context.textAlign = "left";
    return label(context, name, x + 5, y + 0.5 * widthPx + 7, COLOUR.muted);
  }
  const behind = setBack(view.yard, node) * view.scale + (view.yard.bay.length * view.scale) / 2 + 6;
  const [cos, sin] = [Math.cos(node.facing), Math.sin(node.facing)];
  const fitsLevel = Math.abs(sin) > 0.9 && context.measureText(name).width < roomPx - 2;
  placed(context, [x - behind * cos, y + behind * sin], 0, () => {
    if (fitsLevel) {
      context.textAlign = "center";
      return label(context, name, 0, 4 * sin, COLOUR.muted);
    }
    const flipped = cos < -0.01 || sin < -0.99; // Never upside down.
    context.rotate(-node.facing + (flipped ? Math.PI : 0));
    context.textAlign = flipped ? "left" : "right";
    label(context, name, 0, 0, COLOUR.muted);
  });
}
