// Tells the map what the record has at the time shown.

import { byId, percentText } from "./dom.js";
import { YardMap, fillMapLegend } from "./map.js";
import { player } from "./player.js";
import {
  attributesAt, batteryAt, covers, describeEvent, describeTruck, lastAtOrBefore, record, stopAt, timeText,
  trailerStateAt, truckAt,
} from "./record.js";
import { cross } from "./symbols.js";

const { nodes, trucks, trailers } = record;
export const LISTS = { trailer: trailers, truck: trucks, node: nodes };
export const indexOf = ({ kind, id }) => LISTS[kind].findIndex((each) => each.id === id);
const placedFaults = record.faults.filter((fault) => "x" in fault);

export const map = new YardMap(byId("yard-map"), record, {
  describe,
  onPick: (thing) => player.select(thing?.kind in LISTS ? { [thing.kind]: indexOf(thing) } : { lane: thing?.id }),
});

export function startMap() {
  const more = record.faults.length ? [["Fault", (context) => cross(context, 4)]] : [];
  fillMapLegend(byId("map-legend"), more, trucks.map(({ kind }) => kind));
  player.watch(() => {
    const { time, selection } = player;
    const kind = Object.keys(LISTS).find((each) => LISTS[each][selection[each]]);
    const lane = selection.lane && { kind: "lane", id: selection.lane };
    map.show(sceneAt(time));
    map.select(kind ? { kind, id: LISTS[kind][selection[kind]].id } : lane, selection);
    if (selection.follow) map.follow();
    selection.reveal = selection.follow = false;
    map.draw();
  });
}

function sceneAt(time) {
  const states = trucks.map((_, index) => truckAt(index, time)).filter(({ hidden }) => !hidden);
  const trailer = (index, where) => ({ id: trailers[index].id, state: trailerStateAt(index, time), ...where });
  const stands = trailers.map((each) => each.stands.findLast((stand) => covers(stand, time)));
  const spells = record.events.filter((event) => covers(event, time));
  const near = Math.max(record.step / 2, player.playing ? player.speed / 2 : 0);
  return {
    trucks: states.map(({ index, source, target, x, y, heading, doing, broken }) => ({
      id: trucks[index].id, kind: trucks[index].kind, heading, broken, charging: doing === "charging",
      ...(source === target ? { node: nodes[target].id } : { x, y }),
    })),
    trailers: [
      ...stands.flatMap((stand, index) => (stand ? [trailer(index, { node: nodes[stand.node].id })] : [])),
      ...states.filter((each) => each.trailer >= 0).map((each) => trailer(each.trailer, { truck: trucks[each.index].id })),
    ],
    routes: trucks[player.selection.truck] ? [wayAhead(trucks[player.selection.truck], time)] : [],
    closures: spells.flatMap(({ lane }) => (lane ? [lane] : [])),
    holds: spells.flatMap(({ node, bars }) => (bars && nodes[node]?.id) || []),
    marks: placedFaults.map(({ x, y, rule, time: at }) => ({ x, y, label: Math.abs(at - time) <= near && rule })),
  };
}

/** Lists the drives up to a truck's next piece of work. */
function wayAhead({ id, actions: { from, to, end } }, time) {
  const ahead = [];
  for (let next = lastAtOrBefore(end, time) + 1; from[next] !== to[next]; next++) ahead.push(nodes[to[next]].id);
  return { truck: id, nodes: ahead };
}

function describe(thing) {
  const [{ kind, id }, { time }] = [thing, player];
  const events = (concerns) => record.events.filter((each) => concerns(each) && covers(each, time)).map(describeEvent);
  if (kind === "lane") return [id.join(" – "), ...events(({ lane }) => lane?.every((end) => id.includes(end)))];
  const index = indexOf(thing);
  if (kind === "truck") {
    const charge = trucks[index].battery ? percentText(batteryAt(index, time)) : "road truck";
    return [`${id} (${trucks[index].kind === "human" ? "human-driven, " : ""}${charge}): ${describeTruck(truckAt(index, time))}`];
  }
  if (kind === "node") {
    return [`${id}: ${[nodes[index].kind, ...nodes[index].labels, ...events(({ node }) => node === index)].join(", ")}`];
  }
  const stop = stopAt(index, time);
  const due = stop && stop.due !== null && time < (stop.served ?? Infinity) ? `, due ${timeText(stop.due)}` : "";
  const fate = stop?.fate ? `, ${stop.fate} at ${timeText(stop.dropped)}` : "";
  return [
    `${id}: ${trailerStateAt(index, time)}`,
    ...attributesAt(index, time).map((line) => `· ${line}`),
    ...(stop ? [`${stop.mission} to ${stop.place}${due}${fate}`] : []),
  ];
}
