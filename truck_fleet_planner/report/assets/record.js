// The run that the page shows, and what is where at a given time.
// Nodes, trucks and trailers refer to each other by their index. Times are scenario seconds.

import { byId, clamp, clockText } from "./dom.js";
import { along, laneLine } from "./lines.js";

export const record = JSON.parse(byId("replay").textContent);
const { nodes, trucks, trailers, stops, events } = record;

/** Returns the index of the last of the ascending `times` that is not after `time`, or -1. */
export function lastAtOrBefore(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export const covers = (spell, time) => spell.start <= time && time < (spell.end ?? Infinity);

/** Returns what to add to a time to get the yard's clock, as seconds of UTC; 0 if it has none. */
export const clockShift = (time) => (record.clock?.findLast(([from]) => from <= time) ?? record.clock?.[0])?.[1] ?? 0;

const momentOf = (time) => new Date(1000 * Math.floor(time + clockShift(time) + 1e-6));
export const dateText = (time) => momentOf(time).toUTCString().slice(0, 16);

/** Writes a time by the yard's clock, with the day if it is not the first; or else since 0. */
export function timeText(time) {
  if (!record.clock) return clockText(time);
  const day = dateText(time) === dateText(record.start) ? "" : `${dateText(time).slice(5, 11)} `;
  return day + momentOf(time).toUTCString().slice(17, 25);
}

const eventsOfTruck = trucks.map((_, index) => events.filter((event) => event.truck === index));
const eventsOfYard = events.filter(({ about }) => about === "yard");

export function describeEvent({ kind, detail, start, end }) {
  const lasts = end === start ? "" : end === null ? " for good" : ` until ${timeText(end)}`;
  return `${kind.toLowerCase()}${lasts}${detail && `: ${detail}`}`;
}

/** Returns how much of an action is done. A truck gets nowhere while it is broken down. */
function shareDone(index, action, time) {
  const { actions: { start, end }, lingering } = trucks[index];
  const worked = (until) => {
    let [seconds, from] = [0, start[action]];
    for (const halt of eventsOfTruck[index].filter(({ halts }) => halts)) {
      seconds += Math.max(0, Math.min(halt.start, until) - from);
      from = Math.max(from, halt.end ?? Infinity);
    }
    return seconds + Math.max(0, until - from);
  };
  if (action in lingering) return Math.min(0.9, worked(time) / lingering[action]);
  return worked(time) / (worked(end[action]) || 1);
}

/** Returns a truck's place, heading, activity and trailer. One that is `hidden` has no known place. */
export function truckAt(index, time) {
  const truck = trucks[index];
  const stand = truck.visits && trailers[truck.trailer].stands.findLast((each) => covers(each, time));
  const { activity, from, to, start, end, trailer } = truck.actions;
  const last = lastAtOrBefore(start, time);
  const busy = !stand && last >= 0 && time < end[last];
  const target = stand?.node ?? (last < 0 ? truck.at : to[last]);
  const source = busy ? from[last] : target;
  const doing = busy ? record.activities[activity[last]] : "standing";
  const dropped = !busy && record.activities[activity[last]] === "unhitching";
  const share = busy ? shareDone(index, last, time) : 1;
  const troubles = [...eventsOfYard, ...eventsOfTruck[index]].filter((event) => covers(event, time));
  const { x, y } = along(laneLine(record, source, target).points, share);
  const outside = truck.visits?.every((visit) => !covers(visit, time));
  return {
    outside,
    hidden: outside || (truck.byMilestones && doing === "hauling"),
    off: truck.off.find((spell) => covers(spell, time)),
    index, source, target, doing,
    x, y,
    heading: stand || truck.byMilestones ? nodes[target].facing : heading(truck, last, busy, share),
    trailer: last < 0 ? truck.trailer : dropped ? -1 : trailer[last],
    troubles,
    broken: troubles.some(({ broken }) => broken),
  };
}

/** A truck backs into a dead end that faces out, and elsewhere faces the way it last drove. */
function heading(truck, last, busy, share) {
  const { from, to } = truck.actions;
  const target = nodes[last < 0 ? truck.at : to[last]];
  if (last < 0 || from[last] === to[last] || (target.deadEnd && !busy)) return target.facing;
  const { direction } = along(laneLine(record, from[last], to[last]).points, share);
  const bay = target.deadEnd ? target : nodes[from[last]];
  const backs = bay.deadEnd && bay.facesOut === (bay === target);
  return direction + (backs ? Math.PI : 0);
}

export function batteryAt(index, time) {
  if (!trucks[index].battery) return null;
  const { times, shares } = trucks[index].battery;
  const last = Math.max(0, lastAtOrBefore(times, time));
  if (last + 1 === times.length) return shares[last];
  const progress = clamp((time - times[last]) / (times[last + 1] - times[last] || 1), 0, 1);
  return shares[last] + progress * (shares[last + 1] - shares[last]);
}

export const stopsOfTrailer = trailers.map(() => []);
for (const stop of stops) stopsOfTrailer[stop.trailer]?.push(stop);

/** Returns the stop that a trailer waits for or stays at. A stay outlasts its mission's end. */
export const stopAt = (index, time) => stopsOfTrailer[index].find(({ ready, chosen, served, ends, dropped }) =>
  ready !== null && time >= Math.max(ready, chosen ?? 0) && time < ((served === null ? dropped : ends) ?? Infinity));

/** Returns "staying", "waiting" for a stop that is ready, "late" for it, or "idle". */
export function trailerStateAt(index, time) {
  const stop = stopAt(index, time);
  if (!stop) return "idle";
  if (time >= (stop.served ?? Infinity)) return "staying";
  return time > (stop.due ?? Infinity) ? "late" : "waiting";
}

/** Returns a line for each attribute that a trailer has at that time. */
export const attributesAt = (index, time) =>
  trailers[index].attributes.findLast(({ start }) => start <= time)?.lines ?? [];

export function describeTruck({ index, doing, source, target, trailer, troubles, outside, off }) {
  if (outside) return "not in the yard";
  const { kind, byMilestones } = trucks[index];
  const where = source === target ? `at ${nodes[target].id}` : `${nodes[source].id} → ${nodes[target].id}`;
  const hauled = trailer < 0 || kind === "road" ? "" : `${doing === "standing" ? " with" : ""} ${trailers[trailer].id}`;
  const verb = kind === "road" && doing === "hauling" ? "driving" : doing;
  let deed = `${verb}${hauled} ${where}`;
  if (byMilestones && doing === "standing") deed = `last known ${where}`;
  if (byMilestones && doing === "hauling") deed = `${verb}${hauled} ${source === target ? `from ${nodes[source].id}` : where}, by a way that is not recorded`;
  const resting = off && !troubles.some((each) => each.kind === "Off duty") ? [{ ...off, kind: "Off duty", detail: "" }] : [];
  return [...[...troubles, ...resting].map(describeEvent), deed].join(", ");
}
