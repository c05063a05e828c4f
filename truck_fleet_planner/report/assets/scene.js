// Lays out and paints a scene: what is in a yard at one moment. Everything is named by its id, and
// any list may be left out.
//
//   trucks    { id, x, y, heading } on a lane, or { id, node } standing; maybe `charging`, `broken`;
//             `kind` is robot (the default), human or road
//   trailers  { id, node } standing, or { id, truck } hitched; `state` is idle, waiting, late or staying
//   routes    { truck, nodes }: the nodes that are still ahead of a truck; maybe `bold`
//   closures  [node, node] for each closed lane
//   holds     each held door or dead charger
//   marks     { x, y, label }: a cross, which is larger if it has a label
//
// A thing is { kind, id }: a "truck", a "trailer", a "node", or a "lane" whose id is its two ends.

import { clamp } from "./dom.js";
import { along, laneLine, lineBetween, nearestOn, wayThrough } from "./lines.js";
import { berth, setBack } from "./ground.js";
import * as symbols from "./symbols.js";

const { COLOUR, label, placed, shortened } = symbols;
const LONGEST_NAME_PX = 150;

export const isSame = (one, other) =>
  one?.kind === other?.kind && JSON.stringify(one?.id) === JSON.stringify(other?.id);

const behind = ({ x, y }, heading, metres) => ({ x: x - metres * Math.cos(heading), y: y - metres * Math.sin(heading) });

export class Scene {
  /** `nodes` maps ids to the yard's nodes. What names an unknown one is left out. */
  constructor(yard, nodes, { trucks = [], trailers = [], routes = [], closures = [], holds = [], marks = [] }) {
    Object.assign(this, { yard, nodes, routes, marks });
    this.trucks = this.#placed(trucks);
    const hitched = trailers.map((trailer) => {
      const { x, y, heading } = this.trucks.get(trailer.truck) ?? {};
      return x === undefined ? trailer : { ...trailer, x, y, heading, node: undefined };
    });
    this.trailers = this.#placed(hitched);
    this.closures = closures.map((ends) => ends.map((id) => nodes.get(id))).filter((ends) => ends.every(Boolean))
      .map((ends) => lineBetween(yard, ...ends));
    this.holds = holds.map((id) => nodes.get(id)).filter(Boolean);
  }

  /** Returns vehicles by id, with those that share a node set side by side. */
  #placed(vehicles) {
    const [found, standing] = [new Map(), new Map()];
    for (const each of vehicles) {
      const node = this.nodes.get(each.node);
      if (Number.isFinite(each.x)) found.set(each.id, { ...each, heading: each.heading ?? 0 });
      else if (node) standing.set(node, [...(standing.get(node) ?? []), each]);
    }
    for (const [node, company] of standing) {
      company.forEach((each, place) => found.set(each.id, {
        ...each, heading: each.heading ?? node.facing, ...berth(this.yard, node, place, company.length),
      }));
    }
    return found;
  }

  /** Returns the middle of a thing, if it is in the yard. */
  pointOf({ kind, id } = {}) {
    if (kind === "truck") return this.trucks.get(id);
    if (kind === "trailer") {
      const trailer = this.trailers.get(id);
      return trailer && behind(trailer, trailer.heading, this.yard.bay.length / 2);
    }
    if (kind === "node") {
      const node = this.nodes.get(id);
      return node && behind(node, node.facing, setBack(this.yard, node));
    }
    const ends = kind === "lane" ? id.map((end) => this.nodes.get(end)) : [undefined];
    return ends.every(Boolean) ? along(lineBetween(this.yard, ...ends), 0.5) : undefined;
  }

  /** Lists the things that keys go through. */
  things() {
    const doors = this.yard.nodes.filter(({ kind }) => kind === "dock");
    const lists = { truck: this.trucks.values(), node: doors, trailer: this.trailers.values() };
    return Object.entries(lists).flatMap(([kind, list]) => [...list].map(({ id }) => ({ kind, id })));
  }

  /** Returns a thing, and then what is with it: a truck's trailer, a node's trailers. */
  withCompany(thing) {
    const trailers = (test) => [...this.trailers.values()].filter(test).map(({ id }) => ({ kind: "trailer", id }));
    if (thing.kind === "truck") return [thing, ...trailers(({ truck }) => truck === thing.id)];
    if (thing.kind === "node") return [thing, ...trailers(({ node }) => node === thing.id)];
    const { truck, node } = (thing.kind === "trailer" && this.trailers.get(thing.id)) || {};
    return [thing, ...(node ? [{ kind: "node", id: node }] : truck ? [{ kind: "truck", id: truck }] : [])];
  }

  /** Returns the things at a point of the screen, the one that is meant first. */
  thingsAt(view, [x, y]) {
    const { length, width } = this.yard.bay;
    const gap = (point) => Math.hypot(view.toScreen(point)[0] - x, view.toScreen(point)[1] - y);
    const nearest = (kind, ids, reach) => {
      const gaps = [...ids].map((id) => [gap(this.pointOf({ kind, id })), { kind, id }]);
      return gaps.filter(([px]) => px < reach).sort((a, b) => a[0] - b[0]).slice(0, 1);
    };
    const reach = Math.max(14, 0.7 * length * view.scale);
    const trucks = nearest("truck", this.trucks.keys(), clamp(width * view.scale, 14, 30));
    const [trailer] = nearest("trailer", this.trailers.keys(), reach);
    const [node] = nearest("node", this.nodes.keys(), reach);
    const place = trailer && !(node?.[0] < trailer[0] - 1) ? trailer : node;
    const things = [...trucks, ...(place ? [place] : [])].flatMap(([, thing]) => this.withCompany(thing));
    const distinct = things.filter((thing, index) => things.findIndex((other) => isSame(thing, other)) === index);
    return distinct.length ? distinct : this.#laneAt(view, x, y);
  }

  #laneAt(view, x, y) {
    let [best, least] = [[], Math.max(10, 0.5 * this.yard.bay.width * view.scale)];
    for (const [from, to] of this.yard.lanes) {
      const ends = [this.yard.nodes[from], this.yard.nodes[to]];
      const points = laneLine(this.yard, from, to).points.map((point) => view.toScreen(point));
      const { gap } = nearestOn(points.map(([left, top]) => ({ x: left, y: top })), { x, y });
      if (gap < least) [best, least] = [[{ kind: "lane", id: ends.map(({ id }) => id) }], gap];
    }
    return best;
  }

  paint(context, view, selected) {
    const chosen = selected?.kind === "truck" ? this.trucks.get(selected.id) : undefined;
    const sign = (point) => placed(context, view.toScreen(point), 0, () => symbols.noEntry(context, 7));
    for (const { truck, nodes, bold } of this.routes.filter((route) => this.trucks.has(route.truck))) {
      const points = wayThrough(this.yard, this.trucks.get(truck), nodes.map((id) => this.nodes.get(id)).filter(Boolean));
      trace(context, view, points, bold ? COLOUR.blue : COLOUR.sky, bold || truck === chosen?.id ? 4 : 1.5);
    }
    for (const line of this.closures) trace(context, view, line, COLOUR.red, 3, [5, 5]);
    const halo = selected && this.pointOf(selected);
    if (halo) placed(context, view.toScreen(halo), 0, () => symbols.halo(context, this.yard.bay.width * view.scale));
    for (const trailer of this.trailers.values()) this.#paintTrailer(context, view, trailer);
    this.#paintTrucks(context, view, chosen);
    for (const line of this.closures) sign(along(line, 0.5));
    this.holds.forEach(sign);
    context.textAlign = "center";
    for (const mark of this.marks) {
      placed(context, view.toScreen(mark), 0, () => {
        symbols.cross(context, mark.label ? 8 : 4);
        if (mark.label) label(context, mark.label, 0, 20, COLOUR.red);
      });
    }
  }

  #paintTrailer(context, view, { id, state = "idle", heading, ...point }) {
    const [length, width] = [this.yard.bay.length * view.scale, this.yard.bay.width * view.scale];
    if (!view.shows(view.toScreen(point), length)) return;
    placed(context, view.toScreen(point), heading, () => {
      context.translate(-length / 2, 0);
      symbols.trailer(context, state, 0.9 * length, 0.75 * width);
      if (width < 14 || state === "late") return;
      if (Math.cos(heading) < -0.01 || Math.sin(heading) < -0.99) context.rotate(Math.PI);
      Object.assign(context, { textAlign: "center", fillStyle: state === "staying" ? "white" : COLOUR.ink });
      context.fillText(shortened(context, id, 0.85 * length), 0, 0.5);
    });
  }

  /** A name is left out where it would cover another, unless its truck is chosen. */
  #paintTrucks(context, view, chosen) {
    const [size, trucks] = [clamp(0.5 * this.yard.bay.width * view.scale, 5, 22), [...this.trucks.values()]];
    for (const truck of trucks) {
      const [x, y] = view.toScreen(truck);
      placed(context, [x, y], truck.heading, () => symbols.truck(context, size, truck.charging, truck.kind));
      if (truck.broken) placed(context, [x - size - 2, y - size - 2], 0, () => symbols.broken(context, 7));
    }
    context.textAlign = "left";
    const named = [];
    const fleet = trucks.filter(({ kind }) => kind !== "road"); // The others are named as trailers.
    for (const truck of chosen ? [chosen, ...fleet] : fleet) {
      const [[x, y], name] = [view.toScreen(truck), shortened(context, truck.id, LONGEST_NAME_PX)];
      const width = context.measureText(name).width + 3;
      const left = x + size + 3 + width > view.width && x < view.width ? x - size - width : x + size + 3;
      if (named.some(([from, to, top]) => left < to && from < left + width && Math.abs(top - y) < 11)) continue;
      named.push([left, left + width, y]);
      label(context, name, left, y - size - 2);
    }
  }
}

function trace(context, view, points, strokeStyle, lineWidth, dashes = []) {
  context.beginPath();
  for (const point of points) context.lineTo(...view.toScreen(point));
  context.setLineDash(dashes);
  Object.assign(context, { strokeStyle, lineWidth }).stroke();
  context.setLineDash([]);
}
