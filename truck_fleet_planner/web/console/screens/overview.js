// The yard at a glance, while nothing is selected.

import { setDoor, setLane } from "../commands/yard.js";
import { html } from "../html.js";
import { Badge, Charge, Commands, Link } from "../parts/bits.js";
import { store } from "../store.js";
import { isLate, isOver, isUnfit, taskText } from "../things.js";

export function Overview() {
  const [missions, doors, trucks] = [store.missions, store.doors, store.trucks].map((list) => [...list.values()]);
  const late = missions.filter((mission) => isLate(mission) && !isOver(mission)).length;
  const counts = [
    ["Open missions", missions.filter((mission) => !isOver(mission)).length],
    ["Late", late, late && "alarm"],
    ["Doors taken", `${doors.filter(({ trailers }) => trailers.length).length}/${doors.length}`],
    ["Trucks fit", `${trucks.filter(({ problem }) => !problem).length}/${trucks.length}`],
  ];
  const closure = (state, kind, id, lift) => html`
    <li key=${`${kind} ${id}`}><${Badge} of=${state} /><${Link} kind=${kind} id=${id} /><${Commands} of=${[lift(id, false)]} /></li>`;
  return html`<section id="overview" class="card" aria-label="At a glance">
    <dl class="counts">${counts.map(([name, count, look]) => html`<div><dt>${name}</dt><dd class=${look || ""}>${count}</dd></div>`)}</dl>
    <div class="scroller">
      <ul class="closures">
        ${store.yard.closed_lanes.map((lane) => closure("closed", "lane", lane, setLane))}
        ${store.yard.held_doors.map((door) => closure("held", "node", door, setDoor))}
      </ul>
      <ul class="fleet">${trucks.toSorted((a, b) => !a.problem - !b.problem).map((truck) => html`<li key=${truck.id}>
        <${Link} kind="truck" id=${truck.id} aside /><${Charge} truck=${truck} />
        <span class=${isUnfit(truck) ? "alarm" : ""}>${taskText(truck)}</span>
      </li>`)}</ul>
    </div>
  </section>`;
}
