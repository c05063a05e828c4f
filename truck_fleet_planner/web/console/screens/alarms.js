// What needs a person, worst first, each with what to do and the command that does it.

import { cancelMission, changeMission } from "../commands/missions.js";
import { confirmMilestone, joinLink, offDuty, toggleDuty } from "../commands/people.js";
import { correctTrailer } from "../commands/trailers.js";
import { setDoor, setLane, toggleService, withdrawRule } from "../commands/yard.js";
import { counted, withClocks, words } from "../format.js";
import { html } from "../html.js";
import { Commands, Link } from "../parts/bits.js";
import { isLive, store } from "../store.js";
import { itemOf, subjectOf } from "../things.js";

const SHOWN = 25;
const isWarning = ({ level }) => level === "warn";

const spaced = (text) => ` ${text.replace(/[,;:()]/g, " ")} `;

/** Lists the commands that end the closures, holds and times out of service that an alarm names. */
function lifts({ text }) {
  const named = (id) => spaced(text).includes(spaced(id));
  return [
    ...store.yard.closed_lanes.filter((lane) => lane.every(named)).map((lane) => setLane(lane, false)),
    ...store.yard.held_doors.filter(named).map((door) => setDoor(door, false)),
    ...[...store.trucks.values()].filter((truck) => !truck.in_service && named(truck.id)).map(toggleService),
  ].map((command) => ({ ...command, confirm: command.label, label: command.title }));
}

function remedies(alarm, thing) {
  const item = thing && itemOf(thing);
  if (alarm.kind === "stall") return lifts(alarm);
  if (!item) return [];
  if (alarm.kind === "silent" && store.road_trucks.has(item.id)) return [confirmMilestone(store.road_trucks.get(item.id))];
  if (item.driver?.signed_on === false) return [joinLink(item.id), offDuty(item)];
  if (alarm.kind === "silent" && item.driver?.absent) return [confirmMilestone(item), toggleDuty(item)];
  if (thing.kind === "truck") return [toggleService(item)];
  if (alarm.kind === "late") return [changeMission(item), ...lifts(alarm)];
  return [{ mission: cancelMission, trailer: correctTrailer, rule: withdrawRule }[thing.kind]?.(item)];
}

function Alarm({ alarm }) {
  const thing = subjectOf(alarm);
  return html`<li class=${isWarning(alarm) ? "warn" : "bad"}>
    <h3><span class="badge ${isWarning(alarm) ? "warn" : "bad"}">${words(alarm.kind)}</span>
      ${thing ? html`<${Link} ...${thing} />` : "The yard"}</h3>
    <p>${withClocks(alarm.text)}</p>
    <p class="muted"><b>To do:</b> ${alarm.remedy}</p>
    <${Commands} of=${remedies(alarm, thing)} />
  </li>`;
}

export function Alarms() {
  const alarms = [...store.alarms.values()].sort((a, b) => isWarning(a) - isWarning(b));
  const warnings = alarms.filter(isWarning).length;
  const count = [alarms.length > warnings && counted(alarms.length - warnings, "alarm"), warnings && counted(warnings, "warning")].filter(Boolean).join(", ");
  const tone = alarms.length > warnings ? "bad" : warnings ? "warn" : isLive() ? "good" : "";
  return html`<section id="alarms" class="card" aria-label="Alarms">
    <h2 class=${tone} aria-live="polite">${count || (isLive() ? "No alarms" : "Alarms unknown")}</h2>
    <div class="scroller">
      <ul>${alarms.slice(0, SHOWN).map((alarm) => html`<${Alarm} key=${alarm.id} alarm=${alarm} />`)}</ul>
      ${alarms.length > SHOWN && html`<p class="empty">and ${alarms.length - SHOWN} more</p>`}
      ${!alarms.length && isLive() && html`<p class="empty">No fault, no breached rule, and no stop that will be late.</p>`}
    </div>
  </section>`;
}
