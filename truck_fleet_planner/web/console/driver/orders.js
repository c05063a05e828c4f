// Puts a driver's work into words. An order has a `title`, perhaps a `detail`, the `place` to go to,
// a reason to `wait`, and the one `action`, which is the arguments of `tap`.

import { clock, withClocks } from "../format.js";
import { link } from "./session.js";

const NOUNS = { dock: "door", parking: "slot", charger: "charger", departure: "exit" };
const nodeOf = (id) => link.map?.nodes.find((node) => node.id === id);

export const placeName = (id) => [NOUNS[nodeOf(id)?.kind], id].filter(Boolean).join("\u00a0");
export const isOff = ({ time_off, now_s }) => time_off?.from_s <= now_s;
export const report = ({ number }, event, label, more) => ["reports", { job: number, event, ...more }, label];
export const duty = (on_duty, label) => ["duty", { on_duty }, label];

function haulOrder(job) {
  const { trailer, source, target } = job;
  return job.awaits === "hitched"
    ? { title: `Fetch ${trailer} from ${placeName(source)}`, detail: `Then to ${placeName(target)}`, place: source, action: report(job, "hitched", "Hitched") }
    : { title: `Take ${trailer} to ${placeName(target)}`, place: target, action: report(job, "dropped", `Dropped at ${target}`, { at: target }) };
}

function chargeOrder(job) {
  const place = job.target;
  return job.awaits
    ? { title: `Go and charge at ${place}`, place, action: report(job, "plugged_in", "Plugged in") }
    : { title: `Charging at ${place}`, detail: "Unplug when this page moves on.", place };
}

function callOrder(job) {
  const place = job.target;
  const kind = nodeOf(place)?.kind;
  const detail = { dock: "Back up to the door.", departure: "You are done here." }[kind] ?? "Wait there for your call.";
  const action = job.awaits === "hitched"
    ? report(job, "hitched", "I am setting off")
    : report(job, "dropped", kind === "departure" ? "I am at the exit" : "I am there", { at: place });
  return { title: `Drive to ${placeName(place)}`, detail, place, action };
}

function visitOrder({ visit: { phase, at: known, until_iso }, driver }) {
  const at = driver?.job?.target ?? known; // The plan may not have caught up with the driver.
  if (phase !== "staying" && nodeOf(at)?.kind === "departure" && !known) return { title: "Drive out", detail: "You are done here.", place: at };
  if (phase === "outside") return { title: "Wait at the gate", detail: "This page calls you in.", place: at };
  const detail = until_iso ? `Until about ${clock(until_iso)}. This page calls you.` : "This page calls you when it is time to move.";
  return { title: at ? `${phase === "staying" ? "Stay" : "Wait"} at ${placeName(at)}` : "Wait here", detail, place: at };
}

function idleOrder(work) {
  const { driver: { signed_on, absent, wait_at: place }, time_off: off } = work;
  const park = place && `Park at ${placeName(place)}.`;
  if (!signed_on) return { title: "Ready to start?", detail: "You get no jobs until you do.", action: duty(true, "Start work") };
  if (isOff(work)) return { title: off.until_iso ? `Break until ${clock(off.until_iso)}` : "On a break", detail: park, place, action: duty(true, "I am back") };
  if (absent) return { title: "Are you there?", detail: "Your job was taken back, as you did not confirm it.", action: duty(true, "I am back") };
  return { title: work.in_service ? "No job now" : "Out of service", detail: park, place };
}

export function orderOf(work) {
  const { job, by_phone } = work.driver ?? {};
  if (!job || (job.trailer && !job.awaits)) return work.visit ? visitOrder(work) : idleOrder(work);
  const order = (work.visit ? callOrder : job.trailer ? haulOrder : chargeOrder)(job);
  return { ...order, wait: withClocks(job.wait), action: by_phone && order.action };
}

/** Lists what lies ahead: the next job, and the next break. */
export function outlook(work) {
  const { driver: { next_job: next, job, signed_on } = {}, time_off: off } = work;
  if (work.visit || !signed_on) return [];
  const until = off?.until_iso ? ` until ${clock(off.until_iso)}` : "";
  return [
    next && (next.trailer ? `Next, probably: ${next.trailer} to ${placeName(next.target)}` : `Next: go and charge at ${next.target}`),
    off && (isOff(work) ? job && (job.trailer ? "Your break follows this job" : `You are on a break${until}`) : `Break at ${clock(off.from_iso)}${until}`),
  ].filter(Boolean);
}

/** Lists the places where a trailer can stand whose names have a text, nearest to one place first. */
export function placesNear(id, text) {
  const { x, y } = nodeOf(id) ?? { x: 0, y: 0 };
  const wanted = text.trim().toLowerCase();
  const rank = (node) => (node.id.toLowerCase() === wanted ? -1 : Math.hypot(node.x - x, node.y - y));
  return link.map.nodes
    .filter((node) => !["road", "charger"].includes(node.kind) && node.id !== id && node.id.toLowerCase().includes(wanted))
    .sort((a, b) => rank(a) - rank(b)).map((node) => node.id);
}
