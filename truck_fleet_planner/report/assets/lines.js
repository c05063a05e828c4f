// The lines that lanes follow.

import { clamp } from "./dom.js";

const [known, graphs] = [new WeakMap(), new WeakMap()];

/** Returns a lane's points with both ends, and its width if the map gives one. */
export function laneLine(yard, from, to) {
  if (!known.has(yard.shapes)) {
    const shapes = new Map();
    for (const { lane, points, width } of yard.shapes) {
      const [[one, other, oneway], bends] = [yard.lanes[lane], points.map(([x, y]) => ({ x, y }))];
      shapes.set(`${one} ${other}`, { bends, width });
      if (!oneway) shapes.set(`${other} ${one}`, { bends: bends.toReversed(), width });
    }
    known.set(yard.shapes, shapes);
  }
  const { bends = [], width } = known.get(yard.shapes).get(`${from} ${to}`) ?? {};
  return { points: [yard.nodes[from], ...bends, yard.nodes[to]], width };
}

/** Returns the points between two nodes, along their lane if they have one, whichever way it runs. */
export function lineBetween(yard, one, other) {
  const { index, sources } = graphOf(yard);
  const [from, to] = [index.get(one.id), index.get(other.id)];
  return sources[to].includes(from) ? laneLine(yard, from, to).points : laneLine(yard, to, from).points.toReversed();
}

/** Returns the line from a point through some nodes. It begins with the rest of the nearest lane into the first. */
export function wayThrough(yard, point, nodes) {
  if (!yard.shapes.length || !nodes.length) return [point, ...nodes];
  const graph = graphOf(yard);
  const first = graph.index.get(nodes[0].id);
  let [rest, least] = [[nodes[0]], Infinity];
  for (const source of graph.sources[first]) {
    const { points } = laneLine(yard, source, first);
    const { gap, index } = nearestOn(points, point);
    if (gap < least) [rest, least] = [points.slice(index), gap];
  }
  return [point, ...rest, ...nodes.slice(1).flatMap((node, index) => lineBetween(yard, nodes[index], node).slice(1))];
}

/** Returns how far a point is from a line, and the index of the end of the nearest stretch. */
export function nearestOn(points, { x, y }) {
  let best = { gap: Infinity };
  for (let index = 1; index < points.length; index++) {
    const [a, b] = [points[index - 1], points[index]];
    const [dx, dy] = [b.x - a.x, b.y - a.y];
    const share = clamp(((x - a.x) * dx + (y - a.y) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    const gap = Math.hypot(a.x + share * dx - x, a.y + share * dy - y);
    if (gap < best.gap) best = { gap, index };
  }
  return best;
}

/** Returns each node's index by its id, and by index the nodes from which a lane leads to it. */
function graphOf({ nodes, lanes }) {
  if (!graphs.has(lanes)) {
    const sources = nodes.map(() => []);
    for (const [from, to, oneway] of lanes) {
      sources[to].push(from);
      if (!oneway) sources[from].push(to);
    }
    graphs.set(lanes, { sources, index: new Map(nodes.map(({ id }, index) => [id, index])) });
  }
  return graphs.get(lanes);
}

/** Returns the position and direction after a share of a line. */
export function along(points, share) {
  const steps = points.slice(1).map(({ x, y }, index) => Math.hypot(x - points[index].x, y - points[index].y));
  let [left, index] = [share * steps.reduce((sum, step) => sum + step), 0];
  while (index < steps.length - 1 && left > steps[index]) left -= steps[index++];
  const [a, b, part] = [points[index], points[index + 1], left / (steps[index] || 1)];
  return { x: a.x + part * (b.x - a.x), y: a.y + part * (b.y - a.y), direction: Math.atan2(b.y - a.y, b.x - a.x) };
}
