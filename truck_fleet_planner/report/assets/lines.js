// The lines that lanes follow.

const known = new WeakMap();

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

/** Returns the position and direction after a share of a line. */
export function along(points, share) {
  const steps = points.slice(1).map(({ x, y }, index) => Math.hypot(x - points[index].x, y - points[index].y));
  let [left, index] = [share * steps.reduce((sum, step) => sum + step), 0];
  while (index < steps.length - 1 && left > steps[index]) left -= steps[index++];
  const [a, b, part] = [points[index], points[index + 1], left / (steps[index] || 1)];
  return { x: a.x + part * (b.x - a.x), y: a.y + part * (b.y - a.y), direction: Math.atan2(b.y - a.y, b.x - a.x) };
}
