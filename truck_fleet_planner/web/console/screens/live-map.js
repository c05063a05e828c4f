// Tells the shared map what the store has, and lets trucks glide between their poses.

import { YardMap, fillMapLegend } from "/assets/map.js";
import { percent } from "../format.js";
import { Component, createRef, html } from "../html.js";
import { Enlarge } from "../parts/bits.js";
import { poseListeners, store, update } from "../store.js";
import { asOne, chargeOf, isLate, isUnfit, itemOf, nameOf, nounOf, summaryOf } from "../things.js";

/** A little more than the time between poses, so that a late one does not make a truck stutter. */
const GLIDE_MS = 300;
/** A truck jumps a longer way, since a straight line would leave the lanes. */
const LONGEST_GLIDE_BAYS = 3;
const AT_NODE_M = 0.5;

const allTrucks = () => [...store.trucks.values(), ...store.road_trucks.values()];

function describe(thing) {
  const item = itemOf(thing);
  if (!item) return [];
  const charge = thing.kind === "truck" ? ` (${percent(chargeOf(item))})` : "";
  return [[`${nounOf(thing)} ${nameOf(thing)}${charge}`, summaryOf(thing.kind, item)].filter(Boolean).join(": ")];
}

function onMap(thing) {
  if (thing?.kind !== "mission") return thing?.kind === "rule" ? null : thing;
  const id = itemOf(thing)?.assigned_trailer;
  return id && { kind: "trailer", id };
}

function trailerState({ phase, mission }) {
  if (phase === "staying") return "staying";
  return !mission ? "idle" : isLate(store.missions.get(mission)) ? "late" : "waiting";
}

/** All of the scene but the trucks, which move with every frame. */
function stillScene() {
  const dead = [...store.alarms.values()].filter(({ kind }) => kind === "dead_charger");
  return {
    trailers: [...store.trailers.values()].filter(({ phase }) => phase !== "outside")
      .map((trailer) => ({ id: trailer.id, node: trailer.at, truck: trailer.truck, state: trailerState(trailer) })),
    routes: allTrucks().map(({ id, path }) => ({ truck: id, nodes: path })),
    closures: store.yard.closed_lanes,
    holds: [...store.yard.held_doors, ...dead.map(({ subject }) => subject)],
  };
}

/** Returns the x, y and yaw that a glide has reached. */
function poseOf({ from, to, since }, now) {
  const share = Math.min(1, (now - since) / GLIDE_MS);
  const turn = Math.atan2(Math.sin(to[2] - from[2]), Math.cos(to[2] - from[2]));
  return [to[0] - from[0], to[1] - from[1], turn].map((way, axis) => from[axis] + share * way);
}

export class LiveMap extends Component {
  stage = createRef();
  legend = createRef();
  glides = new Map();

  componentDidMount() {
    const onPick = (thing) => update({ selected: (this.selected = asOne(thing) ?? null) });
    this.map = new YardMap(this.stage.current, (this.layout = store.map), { describe, onPick });
    poseListeners.add(this.aim);
    this.componentDidUpdate();
  }

  componentDidUpdate() {
    if (this.layout !== store.map) this.map.setYard((this.layout = store.map));
    const kinds = [...new Set(allTrucks().map(({ kind }) => kind))].sort();
    if (this.kinds !== kinds.join()) {
      this.legend.current.replaceChildren();
      fillMapLegend(this.legend.current, [], kinds);
    }
    this.kinds = kinds.join();
    this.map.select(onMap(store.selected), { reveal: this.selected !== store.selected });
    [this.selected, this.still] = [store.selected, stillScene()];
    this.aim();
    this.map.show(this.scene(performance.now()));
  }

  componentWillUnmount() {
    poseListeners.delete(this.aim);
    cancelAnimationFrame(this.frame);
  }

  /** Sends each truck that has moved towards its newest pose. */
  aim = () => {
    const now = performance.now();
    this.glides = new Map(allTrucks().map(({ id, x, y, yaw }) => {
      const [old, to] = [this.glides.get(id), store.poses[id]?.slice(0, 3) ?? [x, y, yaw]];
      if (old?.to.every((value, axis) => value === to[axis])) return [id, old];
      this.movesUntil = now + GLIDE_MS;
      this.frame ??= requestAnimationFrame(this.animate);
      const from = old && poseOf(old, now);
      const isNear = from && Math.hypot(to[0] - from[0], to[1] - from[1]) < LONGEST_GLIDE_BAYS * store.map.bay.length;
      return [id, { from: isNear ? from : to, to, since: now }];
    }));
  };

  animate = () => {
    const now = performance.now();
    this.frame = now < this.movesUntil ? requestAnimationFrame(this.animate) : undefined;
    this.map.show(this.scene(now));
    this.map.draw();
  };

  scene(now) {
    const trucks = allTrucks().filter(({ id }) => this.glides.has(id)).map(({ id, kind, at, doing, problem }) => {
      const [[x, y, heading], node] = [poseOf(this.glides.get(id), now), store.nodes.get(at)];
      const stands = node && doing !== "drive" && Math.hypot(node.x - x, node.y - y) < AT_NODE_M;
      return { id, kind, heading, charging: doing === "charge", broken: isUnfit({ problem }), ...(stands ? { node: at } : { x, y }) };
    });
    return { ...this.still, trucks };
  }

  render() {
    return html`<section id="yard" class="card" aria-label="Map">
      <div class="yard-map" ref=${this.stage}></div>
      <${Enlarge} part="map" />
      <ul class="legend" ref=${this.legend}></ul>
    </section>`;
  }
}
