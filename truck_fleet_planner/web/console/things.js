// The things that can be found and selected. A thing is { kind, id }, as on the map: a truck, a
// trailer, a mission, a rule, a node, or a lane whose id is its two ends.

import { pairsText, words } from "./format.js";
import { store } from "./store.js";

const PLACES = { dock: "door", parking: "slot", arrival: "entry", departure: "exit" };
const TASKS = { haul: "hauls", shunt: "shunts", charge: "goes to charge at", stand_by: "goes to stand by at", give_way: "gives way to" };

export const nameOf = ({ id }) => [id].flat().join(" – ");
export const isOver = ({ phase }) => ["done", "cancelled", "failed"].includes(phase);
export const isLate = (mission) => mission?.late_by_s > 0;
export const isOff = ({ time_off }) => time_off?.from_s <= store.now.s;
/** A truck whose driver is away takes no work, but nothing is wrong with it. */
export const isUnfit = ({ problem }) => Boolean(problem) && !/^(is off duty|has not signed on yet$)/.test(problem);
export const KIND_NAMES = { robot: "robot", human: "human-driven", road: "road truck" };
export const chargeOf = (truck) => store.poses[truck.id]?.[3] ?? truck.soc;
export const trailersAt = (node) => [...store.trailers.values()].filter(({ at }) => at === node);

const joins = (lane, ends) => lane.every((end) => ends.includes(end));
export const isClosed = (ends) => store.yard.closed_lanes.some((lane) => joins(lane, ends));

const lanesByMap = new WeakMap();

/** Lists each pair of nodes that a lane joins, since a closure is of both directions. */
export function lanes() {
  const { map } = store;
  if (!lanesByMap.has(map)) {
    const pairs = new Map();
    for (const [from, to, oneway] of map.lanes) {
      const key = [from, to].sort().join();
      pairs.set(key, { id: [map.nodes[from].id, map.nodes[to].id], oneway: oneway && !pairs.has(key) });
    }
    lanesByMap.set(map, [...pairs.values()]);
  }
  return lanesByMap.get(map);
}

/** Returns what the store has on a thing, unless it is gone. */
export const itemOf = ({ kind, id }) => (kind === "lane" ? lanes().find((lane) => joins(lane.id, id)) : store[`${kind}s`].get(id));

/** A road truck is one thing, which goes by its trailer. */
export const asOne = (thing) => (thing?.kind === "truck" && store.road_trucks.has(thing.id) ? { ...thing, kind: "trailer" } : thing);

/** Returns what people call a thing's kind. */
export function nounOf(thing) {
  const item = itemOf(thing);
  if (thing.kind === "node") return item ? PLACES[item.kind] ?? item.kind : "place";
  if (item?.self_driven) return KIND_NAMES.road;
  return thing.kind === "mission" && item?.stops.length === 0 ? "formula" : thing.kind;
}

/** Returns what an alarm is about, unless that is the whole yard. */
export function subjectOf({ kind, subject: id }) {
  if (["stall", "planning", "storage"].includes(kind)) return undefined;
  const breached = store.rules.has(id) ? "rule" : "mission";
  if (store.road_trucks.has(id) && !["late", "breach", "dead_charger"].includes(kind)) return { kind: "trailer", id };
  return { kind: { dead_charger: "node", stuck_trailer: "trailer", late: "mission", breach: breached }[kind] ?? "truck", id };
}

export const trailerText = (mission) =>
  mission.assigned_trailer ?? (mission.trailer ? `any ${pairsText(mission.trailer) || "trailer"}` : "");

export function taskText({ task, trailer, doing, at, problem }) {
  if (problem) return problem;
  if (doing === "charge") return `charges at ${at}`;
  if (doing === "hitch" || doing === "unhitch") return `${doing}es ${task?.trailer ?? trailer ?? ""} at ${at}`;
  if (!task) return doing ? "drives" : "idle";
  if (!task.trailer) return `${TASKS[task.kind] ?? words(task.kind)} ${task.target}`;
  return trailer ? `${TASKS[task.kind]} ${trailer} to ${task.target}` : `fetches ${task.trailer} for ${task.target}`;
}

/** Says what a road truck is doing, given its trailer. */
export function visitText({ id, phase, at }) {
  const { job, absent } = store.road_trucks.get(id)?.driver ?? {};
  if (job?.awaits) return `${job.awaits === "hitched" ? "is called to" : "drives to"} ${job.target}${absent ? ", and does not answer" : ""}`;
  return phase === "outside" ? "waits at the gate" : at ? `${phase === "staying" ? "stays" : "waits"} at ${at}` : "drives";
}

/** Each kind's line for the search, the filters and the map's tooltip. */
const SUMMARIES = {
  truck: (truck) => [truck.driver && KIND_NAMES.human, taskText(truck)],
  trailer: ({ id, phase, at, truck, attributes, self_driven }) =>
    [self_driven ? visitText({ id, phase, at }) : at ? `${phase} at ${at}` : `hauled by ${truck}`, pairsText(attributes)],
  mission: (mission) => [mission.phase, isLate(mission) && "late", trailerText(mission), mission.stops.map(({ to }) => to).join(" → "), mission.assigned_truck],
  node: ({ id, labels }) => [store.doors.get(id)?.held && "held", ...labels],
  rule: ({ phase, always }) => [words(phase), always],
  lane: ({ id }) => [isClosed(id) ? "closed" : "open"],
};

export const summaryOf = (kind, item) => SUMMARIES[kind](item).filter(Boolean).join(" · ");

/** Returns a test of whether a text has every word of a query. */
export function matcher(query) {
  const wanted = query.toLowerCase().split(/\s+/);
  return (text) => wanted.every((word) => text.toLowerCase().includes(word));
}

/** Lists the things that match a query: by their whole name first, then by a part of it. */
export function search(query) {
  const [matches, whole] = [matcher(query), query.trim().toLowerCase()];
  return Object.keys(SUMMARIES).flatMap((kind) => [...(kind === "lane" ? lanes() : store[`${kind}s`].values())].flatMap((item) => {
    const [name, summary] = [nameOf(item), summaryOf(kind, item)];
    const noun = kind === "node" ? nounOf({ kind, id: item.id }) : kind;
    if (!matches(`${noun} ${name} ${summary}`)) return [];
    const rank = name.toLowerCase() === whole ? 0 : matches(name) && kind !== "lane" ? 1 : 2;
    return [{ kind, id: item.id, noun, summary, rank: rank && rank + 2 * isOver(item) }];
  })).sort((a, b) => a.rank - b.rank);
}
