// All about the selected thing, with its commands.

import { cancelMission, changeMission, changeStops, newMission, release } from "../commands/missions.js";
import { checkIn, confirmMilestone, joinLink, takeBack, toggleDuty } from "../commands/people.js";
import { announceTrailer, correctTrailer, removeTrailer } from "../commands/trailers.js";
import { setDoor, setLane, toggleService, withdrawRule } from "../commands/yard.js";
import { clock, duration, lateness, pairsText, percent, since, withClocks, words } from "../format.js";
import { html } from "../html.js";
import { Attributes, Badge, Charge, Commands, Facts, Link } from "../parts/bits.js";
import { deselect, store } from "../store.js";
import {
  KIND_NAMES, asOne, isClosed, isLate, isOff, isOver, isUnfit, itemOf, lanes, nameOf, nounOf, taskText, trailerText, trailersAt, visitText,
} from "../things.js";

const LISTED = 20;

function links(kind, ids) {
  const known = [...ids].filter(Boolean);
  return known.length > 0 && html`<span class="chips">
    ${known.slice(0, LISTED).map((id) => html`<${Link} kind=${kind} id=${id} />`)}
    ${known.length > LISTED && `and ${known.length - LISTED} more`}</span>`;
}

const openMissions = (test) => [...store.missions.values()].filter((each) => !isOver(each) && test(each)).map(({ id }) => id);
const ago = (iso, seconds) => iso && `${clock(iso)} (${since(seconds)})`;

function Stop({ stop, index, mission }) {
  const terms = [
    stop.earliest_s > store.now.s && `not before ${clock(stop.earliest_iso)}`,
    stop.latest_iso && `due ${clock(stop.latest_iso)}`,
    stop.until_released ? "stays until released" : stop.stay_s && `stays ${duration(stop.stay_s)}`,
    pairsText(stop.sets) && `then ${pairsText(stop.sets)}`,
    mission.leaves && index === mission.stops.length - 1 && "then leaves",
  ];
  return html`<li>
    ${store.nodes.has(stop.to) ? html`<${Link} kind="node" id=${stop.to} />` : html`<b>${stop.to}</b>`}
    ${" "}<span class="muted">${terms.filter(Boolean).join(", ")}</span>${" "}
    ${index < mission.stops_done && html`<${Badge} of="done" />`}
  </li>`;
}

function driverFacts(truck) {
  const { driver: { job, next_job: next, pace } = {}, time_off: off } = truck;
  const task = ({ trailer, source, target }) => (trailer ? `${trailer}${source ? ` from ${source}` : ""} to ${target}` : `charge at ${target}`);
  return {
    Job: job && `no. ${job.number}: ${task(job)}${job.awaits ? `; not ${words(job.awaits)} yet` : ""}`,
    "Told to wait": withClocks(job?.wait),
    "Next job": next && task(next),
    Pace: pace && `takes ${pace.toFixed(2)} times the map's time`,
    "Time off": off && `${isOff(truck) ? "since" : "from"} ${clock(off.from_iso)}${off.until_iso ? ` until ${clock(off.until_iso)}` : ""}`,
  };
}

function roadTruck(trailer) {
  const truck = store.road_trucks.get(trailer.id);
  return [
    trailer.phase === "hauled" ? "driving" : trailer.phase,
    [release(trailer), joinLink(trailer.id, true), truck && confirmMilestone(truck), correctTrailer(trailer), removeTrailer(trailer)],
    {
      Doing: visitText(trailer),
      "On site since": ago(trailer.arrived_iso, trailer.arrived_s),
      "Told to wait": withClocks(truck?.driver.job?.wait),
      Attributes: pairsText(trailer.attributes) && html`<${Attributes} of=${trailer.attributes} />`,
      Missions: links("mission", openMissions((mission) => mission.assigned_trailer === trailer.id)),
      Why: withClocks(store.missions.get(trailer.mission)?.reason),
    },
  ];
}

/** Each kind's state, commands and facts. */
const KINDS = {
  mission: (mission) => [
    mission.phase,
    [store.trailers.get(mission.assigned_trailer)?.mission === mission.id && release(store.trailers.get(mission.assigned_trailer)),
      changeMission(mission), changeStops(mission), cancelMission(mission)],
    {
      Late: isLate(mission) && html`<span class="alarm">by ${lateness(mission)}${isOver(mission) ? "" : " or more"}, at stop ${mission.late_stop + 1}</span>`,
      Why: withClocks(mission.reason),
      [mission.phase === "staying" ? "Stays until" : "Expected"]: clock(mission.expected_iso),
      Trailer: links("trailer", [mission.assigned_trailer]) || trailerText(mission),
      Truck: links("truck", [mission.assigned_truck]),
      "Only by": links("truck", [mission.truck]),
      Priority: String(mission.priority),
      Stops: mission.stops.length && html`<ol>${mission.stops.map((stop, index) => html`<${Stop} ...${{ stop, index, mission }} />`)}</ol>`,
    },
  ],
  trailer: (trailer) => trailer.self_driven ? roadTruck(trailer) : [
    trailer.phase,
    [release(trailer), newMission({ trailer: trailer.id, label: "Move it" }), correctTrailer(trailer), removeTrailer(trailer)],
    {
      At: links("node", [trailer.at]),
      "Hauled by": links("truck", [trailer.truck]),
      "There since": ago(trailer.since_iso, trailer.since_s),
      "In the yard since": ago(trailer.entered_iso, trailer.entered_s),
      Attributes: pairsText(trailer.attributes) && html`<${Attributes} of=${trailer.attributes} />`,
      Missions: links("mission", openMissions((mission) => mission.assigned_trailer === trailer.id)),
      Why: withClocks(store.missions.get(trailer.mission)?.reason),
    },
  ],
  truck: (truck) => [
    truck.in_service ? isOff(truck) && "off duty" : "out of service",
    [confirmMilestone(truck), takeBack(truck), toggleDuty(truck), toggleService(truck), truck.driver && joinLink(truck.id)],
    {
      Kind: KIND_NAMES[truck.kind],
      Doing: html`<span class=${isUnfit(truck) ? "alarm" : ""}>${taskText(truck)}</span>`,
      Status: ![taskText(truck), "busy"].includes(truck.status) && withClocks(truck.status),
      Charge: html`<span class="chips"><${Charge} truck=${truck} /><span class="muted">reserve ${percent(truck.reserve_soc)}</span></span>`,
      ...driverFacts(truck),
      "Last at": links("node", [truck.at]),
      Trailer: links("trailer", [truck.trailer]),
      Mission: links("mission", [truck.task?.mission]),
      Route: truck.path.length && html`<p>${truck.path.join(" → ")}</p>`,
    },
  ],
  node(node) {
    const [door, trailers] = [store.doors.get(node.id), trailersAt(node.id)];
    const takesTrailers = !["road", "charger"].includes(node.kind);
    return [
      door?.held && "held",
      [...trailers.map(release), door && setDoor(node.id, !door.held),
        node.kind === "arrival" ? announceTrailer(node.id) : takesTrailers && newMission({ to: node.id, label: "Bring a trailer" }),
        node.kind === "arrival" && checkIn(node.id)],
      {
        Trailer: takesTrailers && (links("trailer", trailers.map(({ id }) => id)) || "none"),
        Since: ago(door?.since_iso, door?.since_s),
        "Stay ends": door?.awaits_release ? "when the dock releases it" : clock(door?.free_iso),
        Next: door?.coming && html`<${Link} kind="trailer" id=${door.coming} /> ${clock(door.coming_iso)}`,
        Missions: links("mission", openMissions(({ stops, stops_done }) => stops.slice(stops_done).some(({ to }) => to === node.id))),
        Trucks: links("truck", [...store.trucks.values()].map(({ id, at }) => at === node.id && id)),
        Labels: node.labels.join(", "),
        Room: node.capacity > 1 && `for ${node.capacity}`,
        Lanes: links("lane", lanes().map(({ id }) => id.includes(node.id) && id)),
      },
    ];
  },
  lane: ({ id, oneway }) => [
    isClosed(id) ? "closed" : "open",
    [setLane(id, !isClosed(id))],
    { Ends: links("node", id), Traffic: oneway ? `one way, from ${id[0]}` : "both ways" },
  ],
  rule: (rule) => [
    rule.phase,
    [withdrawRule(rule)],
    {
      Why: withClocks(rule.reason),
      "For each": rule.each,
      Always: html`<code>${rule.always}</code>`,
      Breaches: rule.breaches.length && html`<ul>${rule.breaches.map(({ trailer, from_iso, until_iso }) => html`
        <li>${clock(from_iso)} to ${clock(until_iso) || "now"} <${Link} kind="trailer" id=${trailer} /></li>`)}</ul>`,
    },
  ],
};

export function Details({ thing: selected }) {
  const thing = asOne(selected);
  const item = itemOf(thing);
  const [state, commands, facts] = item ? KINDS[thing.kind](item) : [];
  return html`<section id="details" class="card" tabindex="-1" aria-labelledby="details-title">
    <div class="title">
      <h2 id="details-title"><small>${nounOf(thing)}</small> ${nameOf(thing)}</h2>
      ${state && html`<${Badge} of=${state} />`}
      <button type="button" aria-label="Close the details" title="Close (Esc)" onClick=${deselect}>✕</button>
    </div>
    <div class="scroller">${item ? html`<${Commands} of=${commands} /><${Facts} of=${facts} />` : html`<p class="empty">It is not in the yard now.</p>`}</div>
  </section>`;
}
