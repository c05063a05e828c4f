// What the timelines show. A chart has named rows, a legend, and ways to paint and describe a row.
// A `band` is one row's space: its `top` and `height`, the times `from` and `to`, and `x(time)`.

import { percentText } from "./dom.js";
import {
  batteryAt, covers, describeEvent, describeTruck, lastAtOrBefore, record, stopAt, stopsOfTrailer,
  trailerStateAt, truckAt,
} from "./record.js";
import { COLOUR, cross, flag, placed, warning } from "./symbols.js";

/** Bars differ in colour, and in where they begin and end between a row's top and bottom. */
const BARS = {
  driving: { name: "Driving empty", colour: COLOUR.sky, top: 0.36, bottom: 0.64 },
  hauling: { name: "Hauling", colour: COLOUR.blue, top: 0.1, bottom: 0.9 },
  hitching: { name: "Hitching or unhitching", colour: COLOUR.orange, top: 0.1, bottom: 0.5 },
  charging: { name: "Charging", colour: COLOUR.green, top: 0.62, bottom: 0.9 },
  occupied: { name: "Trailer at the door", colour: "#aab4c0", top: 0.33, bottom: 0.67 },
  staying: { name: "In its stay", colour: COLOUR.blue, top: 0.1, bottom: 0.9 },
  off: { name: "Time off", colour: "#c9d0d9", top: 0, bottom: 1 },
  onSite: { name: "Road truck on site", colour: "#aab4c0", top: 0.44, bottom: 0.56 },
  blocked: { name: "Event", colour: COLOUR.purple, top: 0.4, bottom: 0.6 },
};
BARS.unhitching = BARS.hitching;

function bar(context, band, { colour, top, bottom }, start, end) {
  const [from, to] = [Math.max(start, band.from), Math.min(end ?? Infinity, band.to)];
  if (from > to) return;
  context.fillStyle = colour;
  const [left, height] = [band.x(from), band.height];
  context.fillRect(left, band.top + top * height, Math.max(0.5, band.x(to) - left), (bottom - top) * height);
}

function mark(context, band, time, paint) {
  if (time < band.from || time > band.to) return;
  placed(context, [band.x(time), band.top + band.height / 2], 0, paint);
}

/** Marks the disturbances and faults that `concern` a row. */
function marks(context, band, concern) {
  for (const { start, end } of record.events.filter(concern)) {
    bar(context, band, BARS.blocked, start, end);
    mark(context, band, start, () => flag(context, 5.5));
  }
  for (const { time } of record.faults.filter(concern)) mark(context, band, time, () => cross(context, 4));
}

/** Describes the events that concern a row at a time, or whose marks are within `near` of it. */
const eventsAt = (concern, time, near) => record.events
  .filter((event) => concern(event) && (covers(event, time) || Math.abs(event.start - time) <= near))
  .map(describeEvent);

const isMoment = ({ start, end }) => start === end;

function barLegend(...names) {
  const band = { from: -9, to: 9, top: -8, height: 16, x: (time) => time };
  return [
    ...names.map((name) => [BARS[name].name, (context) => bar(context, band, BARS[name], -9, 9)]),
    ...(record.events.length ? [[BARS.blocked.name, (context) => flag(context, 5.5)]] : []),
  ];
}

const truckRows = record.trucks.map(({ id }, truck) => ({ name: id, truck }));

const trucks = {
  rows: truckRows,
  leastHeight: 14,
  legend: barLegend(
    "driving", "hauling", "hitching", "charging",
    ...(record.trucks.some(({ off }) => off.length) ? ["off"] : []),
    ...(record.trucks.some(({ visits }) => visits) ? ["onSite"] : []),
  ),
  describe: ({ truck }, time, near) =>
    [describeTruck(truckAt(truck, time)), ...eventsAt((each) => each.truck === truck && isMoment(each), time, near)],
  paint(context, band, { truck }) {
    const { actions: { activity, start, end }, off, visits = [] } = record.trucks[truck];
    for (const spell of off) bar(context, band, BARS.off, spell.start, spell.end);
    for (const visit of visits) bar(context, band, BARS.onSite, visit.start, visit.end);
    for (let next = Math.max(0, lastAtOrBefore(start, band.from)); start[next] <= band.to; next++) {
      const first = next;
      while (activity[next + 1] === activity[first] && band.x(start[next + 1]) - band.x(end[next]) < 0.3) next++;
      bar(context, band, BARS[record.activities[activity[first]]], start[first], end[next]);
    }
    marks(context, band, (each) => each.truck === truck || each.about === "yard");
  },
};

const standsAt = record.nodes.map(() => []);
record.trailers.forEach(({ stands }, trailer) => {
  for (const stand of stands) standsAt[stand.node].push({ ...stand, trailer });
});

const doors = {
  rows: record.nodes.flatMap(({ id, kind }, node) => (kind === "dock" ? [{ name: id, node }] : [])),
  leastHeight: 14,
  legend: [...barLegend("occupied", "staying"), ["Came late", (context) => warning(context, 6)]],
  describe({ node }, time, near) {
    const lines = standsAt[node].filter((stand) => covers(stand, time)).map(({ trailer }) => {
      const stop = stopAt(trailer, time);
      const mission = stop ? ` for ${stop.mission}${stop.fate ? ` (${stop.fate})` : ""}` : "";
      return `${record.trailers[trailer].id} ${trailerStateAt(trailer, time)}${mission}`;
    });
    lines.push(...eventsAt((each) => each.node === node, time, near));
    return lines.length ? lines : ["free"];
  },
  paint(context, band, { node }) {
    for (const stand of standsAt[node]) {
      bar(context, band, BARS.occupied, stand.start, stand.end);
      for (const { served, ends, late, uncounted } of stopsOfTrailer[stand.trailer].filter((stop) => stop.node === node)) {
        if (served === null || served < stand.start || served > (stand.end ?? Infinity)) continue;
        bar(context, band, BARS.staying, served, ends);
        if (late && !uncounted) mark(context, band, served, () => warning(context, 6));
      }
    }
    marks(context, band, (each) => each.node === node);
  },
};

function line(context, points, strokeStyle, dashes = []) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.setLineDash(dashes);
  Object.assign(context, { strokeStyle, lineWidth: dashes.length ? 1 : 1.5 }).stroke();
  context.setLineDash([]);
}

const batteries = {
  rows: truckRows.filter(({ truck }) => record.trucks[truck].battery),
  leastHeight: 26,
  legend: [
    ["Charge, from empty to full", (context) => line(context, [[-9, -3], [3, 4], [9, -5]], COLOUR.green)],
    ["Reserve", (context) => line(context, [[-9, 0], [9, 0]], COLOUR.red, [3, 3])],
  ],
  describe: ({ truck }, time) => [percentText(batteryAt(truck, time))],
  paint(context, band, { truck }) {
    const y = (share) => band.top + band.height - 1 - Math.max(0, share) * (band.height - 3);
    const [left, right] = [band.x(band.from), band.x(band.to)];
    const curve = Array.from({ length: 601 }, (_, sample) => {
      const time = band.from + (sample / 600) * (band.to - band.from);
      return [band.x(time), y(batteryAt(truck, time))];
    });
    line(context, curve, COLOUR.green);
    context.lineTo(right, y(0));
    context.lineTo(left, y(0));
    Object.assign(context, { fillStyle: "#009e7326" }).fill();
    const reserve = y(record.trucks[truck].reserve);
    line(context, [[left, reserve], [right, reserve]], COLOUR.red, [3, 3]);
    marks(context, band, (each) => each.truck === truck && each.rule === "battery");
  },
};

const subjectOf = ({ about, name }) => `${about} ${name}`;
const inRow = (row) => (each) => "about" in each && subjectOf(each) === row.event;
const eventRows = new Map(record.events.map((each) => [subjectOf(each), each]));

const events = {
  rows: [...eventRows].map(([event, { name, truck, trailer, node, lane }]) => ({ event, name, truck, trailer, node, lane })),
  leastHeight: 16,
  legend: barLegend(),
  describe: (row, time, near) => eventsAt(inRow(row), time, near),
  paint: (context, band, row) => marks(context, band, inRow(row)),
};

export const CHARTS = { trucks, doors, batteries, events };

/** Returns what to select for an event, or for a row of a chart. */
export const selectionOf = ({ truck, trailer, node, lane, ...rest }) =>
  ({ truck, trailer, node, lane, event: "about" in rest ? subjectOf(rest) : rest.event });

/** Returns the index of the row that the selection means, or -1. A trailer means the door where it stands. */
export function selectedRow({ rows }, selection, time) {
  const node = selection.node ?? record.trailers[selection.trailer]?.stands.findLast((stand) => covers(stand, time))?.node;
  const wanted = Object.entries({ event: selection.event, truck: selection.truck, node });
  const found = wanted.map(([key, value]) => rows.findIndex((row) => (value ?? null) !== null && row[key] === value));
  return found.find((index) => index >= 0) ?? -1;
}
