// How things look. Each paints round the origin, facing along x, and differs from the others in
// shape or fill as well as in colour. The colours are from Okabe and Ito's palette.

export const COLOUR = {
  ink: "#17202b", muted: "#566270", road: "#e3e7ec", edge: "#b9c2cd", wash: "#f4f6f9",
  blue: "#0072b2", sky: "#56b4e9", orange: "#e69f00", green: "#009e73", red: "#d55e00",
  purple: "#cc79a7",
};

export function polygon(context, points) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.closePath();
}

function paint(context, fill, stroke, lineWidth = 1) {
  Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth });
  context.fill();
  context.stroke();
}

function box(context, length, width, ...style) {
  context.beginPath();
  context.rect(-length / 2, -width / 2, length, width);
  paint(context, ...style);
}

/** Calls `draw` with the origin at a point of the screen, turned to a heading in the yard. */
export function placed(context, [x, y], heading, draw) {
  context.save();
  context.translate(x, y);
  context.rotate(-heading);
  draw();
  context.restore();
}

const scaled = (points, size) => points.map(([x, y]) => [x * size, y * size]);

export function bolt(context, size, fill = COLOUR.green) {
  polygon(context, scaled([[0.3, -1], [-0.6, 0.2], [-0.1, 0.2], [-0.3, 1], [0.6, -0.2], [0.1, -0.2]], size));
  paint(context, fill, fill, 0.5);
}

export function cross(context, size, colour = COLOUR.red) {
  context.beginPath();
  for (const side of [-size, size]) {
    context.moveTo(-size, side);
    context.lineTo(size, -side);
  }
  paint(context, "white", "white", 0.6 * size + 2);
  paint(context, colour, colour, 0.6 * size);
}

export function warning(context, size) {
  polygon(context, scaled([[0, -1], [1, 0.8], [-1, 0.8]], size));
  paint(context, COLOUR.red, "white");
}

export function noEntry(context, size) {
  context.beginPath();
  context.arc(0, 0, size, 0, 2 * Math.PI);
  paint(context, COLOUR.ink, "white");
  box(context, 1.2 * size, 0.25 * size, "white", "white", 0.5);
}

export function broken(context, size) {
  polygon(context, scaled([[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]], size));
  paint(context, COLOUR.red, "white");
  context.fillStyle = "white";
  for (const [top, height] of [[-0.6, 0.7], [0.3, 0.3]]) context.fillRect(-0.15 * size, top * size, 0.3 * size, height * size);
}

export function flag(context, size) {
  polygon(context, scaled([[0, -1], [0.8, 0], [0, 1], [-0.8, 0]], size));
  paint(context, COLOUR.purple, COLOUR.ink, 0.75);
}

export function halo(context, size) {
  context.beginPath();
  context.arc(0, 0, Math.max(14, 1.2 * size), 0, 2 * Math.PI);
  paint(context, "#f0e44280", COLOUR.ink);
}

/** A robot is a solid arrowhead, a driven truck a disc with a nose, and a road truck a hollow cab. */
export function truck(context, size, charging = false, kind = "robot") {
  if (kind === "road") {
    box(context, 1.6 * size, 1.8 * size, "white", COLOUR.ink, Math.max(1.5, 0.2 * size));
    context.fillStyle = COLOUR.ink;
    return context.fillRect(0.15 * size, -0.9 * size, 0.35 * size, 1.8 * size);
  }
  if (kind === "human") {
    context.beginPath();
    context.arc(0, 0, 1.05 * size, 0.6, -0.6);
    context.lineTo(1.5 * size, 0);
    context.closePath();
  } else {
    polygon(context, scaled([[1.3, 0], [0.4, 0.85], [-0.9, 0.85], [-0.9, -0.85], [0.4, -0.85]], size));
  }
  paint(context, charging ? COLOUR.green : COLOUR.ink, "white");
  if (charging) return bolt(context, 0.7 * size, "white");
  if (kind !== "human") return;
  context.beginPath();
  context.arc(0, 0, 0.5 * size, 0, 2 * Math.PI);
  paint(context, COLOUR.orange, "white");
}

export function trailer(context, state, length, width) {
  if (state === "idle") return box(context, length, width, "#aab4c0", "#aab4c0", 0.5);
  if (state === "staying") return box(context, length, width, COLOUR.blue, COLOUR.blue, 0.5);
  const colour = state === "late" ? COLOUR.red : COLOUR.orange;
  box(context, length, width, "white", colour, Math.min(2, 0.35 * width));
  if (state === "late") warning(context, Math.max(5, 0.55 * width));
}

const BAY_COLOURS = {
  dock: ["#dcecf7", "#86b7d8"],
  parking: [COLOUR.wash, "#d5dbe2"],
  arrival: ["#fdf3dc", COLOUR.orange],
  departure: ["#f9e9f2", COLOUR.purple],
  charger: ["#def4ec", COLOUR.green],
};

/** Paints a place other than a road. Its way out is along x. */
export function bay(context, kind, length, width) {
  const [fill, stroke] = BAY_COLOURS[kind];
  box(context, length, width, fill, stroke, 0.75);
  const size = 0.35 * Math.min(length, width);
  if (kind === "dock") {
    context.fillStyle = COLOUR.muted;
    context.fillRect(-length / 2 - 2.5, -width / 2, 2.5, width);
  } else if (kind === "charger") {
    bolt(context, 1.2 * size);
  } else if (kind !== "parking") {
    const way = kind === "arrival" ? size : -size;
    polygon(context, [[way, 0], [-way, size], [-0.4 * way, 0], [-way, -size]]);
    paint(context, stroke, stroke);
  }
}

export function label(context, text, x, y, colour = COLOUR.ink) {
  Object.assign(context, { fillStyle: colour, strokeStyle: "white", lineWidth: 3 });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

/** Cuts a text to a width from the middle, and keeps more of its end, where ids tend to differ. */
export function shortened(context, text, width) {
  const [letters, full] = [[...text], context.measureText(text).width];
  if (full <= width) return text;
  for (let kept = Math.floor((letters.length * width) / full); ; kept--) {
    const head = kept < 8 ? 0 : Math.floor(kept / 3);
    const short = [...letters.slice(0, head), "…", ...letters.slice(head - Math.max(1, kept))].join("");
    if (kept <= 1 || context.measureText(short).width <= width) return short;
  }
}
