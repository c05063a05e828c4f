// The animated map: trucks, trailers, disturbances and faults on top of the ground.

import { addTooltip, byId, clamp, fillLegend, freshContext, percentText } from "replay/dom.js";
import { berth, ground } from "replay/ground.js";
import { player } from "replay/player.js";
import {
  attributesAt, batteryAt, covers, describeTruck, lastAtOrBefore, record, standingAt, trailerStateAt, truckAt,
} from "replay/record.js";
import * as symbols from "replay/symbols.js";
import { steerView, view } from "replay/view.js";

const { COLOUR, label, placed } = symbols;
const { nodes } = record;
const canvas = byId("map");
let shown = { trucks: [], trailers: [] };

export function startMap() {
  fillLegend(byId("map-legend"), legend());
  steerView((x, y) => player.select({ truck: nearest(shown.trucks, x, y)?.index }));
  addTooltip(canvas, describePoint);
  player.watch(draw);
}

function legend() {
  const trailer = (state) => (context) => symbols.trailer(context, state, 18, 8);
  const bay = (kind) => (context) => symbols.bay(context, kind, 15, 12);
  const bays = { Door: "dock", Slot: "parking", In: "arrival", Out: "departure", Charger: "charger" };
  return [
    ["Truck", (context) => symbols.truck(context, 6)],
    ["Idle trailer", trailer("idle")],
    ["Waiting", trailer("waiting")],
    ["Late", trailer("late")],
    ["In its stay", trailer("staying")],
    ...Object.entries(bays).map(([name, kind]) => [name, bay(kind)]),
    record.events.length && ["Closed or broken", (context) => symbols.noEntry(context, 6)],
    record.faults.length && ["Fault", (context) => symbols.cross(context, 4)],
  ].filter(Boolean);
}

/** Returns every truck and trailer in the yard, with those that share a node set side by side. */
function scene(time) {
  const trucks = record.trucks.map((_, index) => truckAt(index, time));
  for (const truck of trucks.filter(({ source, target }) => source === target)) {
    const company = trucks.filter(({ source, target }) => source === target && target === truck.target);
    Object.assign(truck, berth(nodes[truck.target], company.indexOf(truck), company.length));
  }
  const trailers = trucks
    .filter((truck) => truck.trailer >= 0)
    .map(({ trailer, x, y, heading }) => ({ index: trailer, x, y, heading }));
  for (const [at, standing] of standingAt(time)) {
    standing.forEach((index, place) => {
      trailers.push({ index, at, heading: nodes[at].facing, ...berth(nodes[at], place, standing.length) });
    });
  }
  return { trucks, trailers };
}

function draw() {
  const { time, selection } = player;
  shown = scene(time);
  const selected = [
    selection.point,
    shown.trucks[selection.truck],
    shown.trailers.find(({ index }) => index === selection.trailer),
    nodes[selection.node],
  ].filter(Boolean);
  if (selection.reveal && selected.length) view.reveal(selected[0]);
  selection.reveal = false;

  const context = freshContext(canvas);
  context.drawImage(ground(), 0, 0, view.width, view.height);
  if (shown.trucks[selection.truck]) drawWayAhead(context, shown.trucks[selection.truck], time);
  for (const point of selected) drawHalo(context, point);
  for (const trailer of shown.trailers) drawTrailer(context, trailer, time);
  drawTrucks(context, shown.trucks);
  for (const event of record.events.filter((each) => covers(each, time))) {
    const point = shown.trucks[event.truck] ?? event;
    placed(context, view.toScreen(point), 0, () => symbols.noEntry(context, 6));
  }
  drawFaults(context, time);
}

function drawTrailer(context, trailer, time) {
  const point = view.toScreen(trailer);
  const [length, width] = [record.bay.length * view.scale, record.bay.width * view.scale];
  if (!view.shows(point, length)) return;
  const state = trailerStateAt(trailer.index, time);
  placed(context, point, trailer.heading, () => {
    context.translate(-length / 2, 0);
    symbols.trailer(context, state, 0.9 * length, 0.75 * width);
    if (width < 14 || state === "late") return;
    if (Math.cos(trailer.heading) < -0.01 || Math.sin(trailer.heading) < -0.99) context.rotate(Math.PI);
    Object.assign(context, { textAlign: "center", fillStyle: state === "staying" ? "white" : COLOUR.ink });
    context.fillText(record.trailers[trailer.index].id, 0, 0.5, 0.8 * length);
  });
}

/** A name is left out where it would cover another, unless its truck is selected. */
function drawTrucks(context, trucks) {
  const size = clamp(0.5 * record.bay.width * view.scale, 5, 22);
  for (const truck of trucks) {
    const charging = truck.doing === "charging";
    placed(context, view.toScreen(truck), truck.heading, () => symbols.truck(context, size, charging));
  }
  context.textAlign = "left";
  const named = [];
  const selected = trucks[player.selection.truck];
  for (const truck of selected ? [selected, ...trucks] : trucks) {
    const [[x, y], name] = [view.toScreen(truck), record.trucks[truck.index].id];
    const width = context.measureText(name).width + 3;
    if (named.some(([left, top]) => Math.abs(left - x) < width && Math.abs(top - y) < 11)) continue;
    named.push([x, y]);
    label(context, name, x + size + 3, y - size - 2);
  }
}

/** Traces the drives up to the truck's next piece of work. */
function drawWayAhead(context, truck, time) {
  const { from, to, end } = record.trucks[truck.index].actions;
  context.beginPath();
  context.moveTo(...view.toScreen(truck));
  for (let next = lastAtOrBefore(end, time) + 1; from[next] !== to[next]; next++) {
    context.lineTo(...view.toScreen(nodes[to[next]]));
  }
  Object.assign(context, { strokeStyle: COLOUR.sky, lineWidth: 3 }).stroke();
}

function drawHalo(context, point) {
  context.beginPath();
  context.arc(...view.toScreen(point), Math.max(13, record.bay.width * view.scale), 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: "#f0e44280", strokeStyle: COLOUR.ink, lineWidth: 1 });
  context.fill();
  context.stroke();
}

/** Enlarges and names the faults whose moment is near. */
function drawFaults(context, time) {
  const near = Math.max(record.step / 2, player.playing ? player.speed / 2 : 0);
  context.textAlign = "center";
  for (const fault of record.faults.filter((each) => "x" in each && Math.abs(each.time - time) <= near)) {
    placed(context, view.toScreen(fault), 0, () => {
      symbols.cross(context, 8);
      label(context, fault.rule, 0, 20, COLOUR.red);
    });
  }
}

function nearest(points, x, y) {
  let [best, least] = [undefined, Math.max(12, 0.7 * record.bay.length * view.scale)];
  for (const point of points) {
    const [px, py] = view.toScreen(point);
    const distance = Math.hypot(px - x, py - y);
    if (distance < least) [best, least] = [point, distance];
  }
  return best;
}

function describePoint(x, y) {
  const [truck, node, lines] = [nearest(shown.trucks, x, y), nearest(nodes, x, y), []];
  const attributes = (trailer) => attributesAt(trailer, player.time).map((line) => `· ${line}`);
  if (truck) {
    const battery = percentText(batteryAt(truck.index, player.time));
    lines.push(`${record.trucks[truck.index].id} (${battery}): ${describeTruck(truck)}`);
    if (truck.trailer >= 0) lines.push(...attributes(truck.trailer));
  }
  if (node) lines.push(`${node.id}: ${[node.kind, ...node.labels].join(", ")}`);
  for (const { index } of shown.trailers.filter(({ at }) => node && nodes[at] === node)) {
    lines.push(`${record.trailers[index].id}: ${trailerStateAt(index, player.time)}`, ...attributes(index));
  }
  return lines;
}
