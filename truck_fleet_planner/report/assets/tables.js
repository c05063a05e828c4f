// The tables beside the map, and the one search that narrows them all. A click on a row jumps to it.

import { startAnswers } from "./answers.js";
import { selectionOf } from "./charts.js";
import { byId, element, percentText, tabs } from "./dom.js";
import { listTable, number } from "./list-table.js";
import { startMissions } from "./missions.js";
import { player } from "./player.js";
import { batteryAt, describeTruck, record, timeText, truckAt } from "./record.js";
import { LISTS } from "./replay-map.js";

const MOST_FOUND = 6;
const KINDS = { robot: "", human: "human-driven", road: "road truck" };

export function startTables() {
  const bar = byId("side-tabs");
  const counts = { events: record.events.length, faults: record.faultCount, breaches: record.breaches.length };
  for (const [name, count] of Object.entries(counts)) {
    const tab = bar.querySelector(`[data-tab=${name}]`);
    if (!count) tab.remove();
    else if (name !== "breaches") tab.append(` (${count})`);
  }
  const faultsTab = record.breaches.length === record.faultCount ? "breaches" : "faults";
  tabs(bar, record.faultCount ? faultsTab : "missions", (name) => {
    for (const panel of document.querySelectorAll(".panel")) panel.hidden = panel.id !== name;
    byId("late-only").parentElement.hidden = name !== "missions";
    player.refresh();
  });
  startAnswers();
  startSearch([startMissions(), startFleet(), startEvents(), startFaults(), startBreaches()]);
}

function startSearch(filters) {
  const [search, found] = [byId("search"), byId("found")];
  search.oninput = byId("late-only").onchange = () => {
    const words = search.value.trim().toLowerCase();
    const matches = (...texts) => texts.some((text) => String(text ?? "").toLowerCase().includes(words));
    for (const filter of filters) filter(matches);
    found.replaceChildren(...(words ? thingsLike(words).map(showButton) : []));
    found.hidden = !found.children.length;
    player.refresh();
  };
  search.onkeydown = ({ key }) => {
    if (key === "Enter") found.firstChild?.click();
  };
  search.oninput();
}

/** Returns the trucks, trailers and nodes that match, the closest first. */
function thingsLike(words) {
  const things = ["truck", "trailer", "node"].flatMap((kind) => LISTS[kind].flatMap(({ id, visits }, index) => (visits ? [] : [{ kind, id, index }])));
  const isExact = ({ id }) => id.toLowerCase() === words;
  return things.filter(({ id }) => id.toLowerCase().includes(words)).sort((a, b) => isExact(b) - isExact(a)).slice(0, MOST_FOUND);
}

/** A trailer that is not in the yard at the time shown is found when it comes. */
function showButton({ kind, id, index }) {
  const onclick = () => {
    const stands = kind === "trailer" ? record.trailers[index].stands : [];
    if (player.time < stands[0]?.start || player.time >= (stands.at(-1)?.end ?? Infinity)) {
      const hauled = record.trucks.some((_, truck) => !record.trucks[truck].visits && truckAt(truck, player.time).trailer === index);
      if (!hauled) player.seek(stands[0].start);
    }
    player.select({ [kind]: index, reveal: true, follow: true });
  };
  return element("button", { onclick }, `${kind === "node" ? "Show" : "Follow"} ${id}`);
}

function startFleet() {
  const panel = byId("fleet");
  const { fill, update } = listTable(panel, [
    { name: "Truck", value: (truck) => record.trucks[truck].id, below: (truck) => KINDS[record.trucks[truck].kind] },
    { name: "Doing", value: (truck) => describeTruck(truckAt(truck, player.time)) },
    { name: "Battery", value: (truck) => batteryAt(truck, player.time), text: percentText, style: number },
  ], (truck) => player.select({ truck, reveal: true }), "No truck matches.");
  player.watch(() => panel.hidden || update());
  return (matches) => fill([...record.trucks.keys()].filter((truck) => matches(record.trucks[truck].id)));
}

const from = { name: "From", value: ({ start }) => start, text: timeText, style: () => "result" };
const until = {
  name: "Until",
  value: ({ start, end, kind }) => (kind && end === start ? null : end ?? Infinity),
  text: (end) => (end === Infinity ? "for good" : timeText(end)),
  style: () => "result",
};

function startEvents() {
  const { fill } = listTable(byId("events"), [
    from,
    until,
    { name: "What", value: (event) => event.kind, below: (event) => event.detail },
    { name: "Of", value: (event) => event.name },
  ], (event) => player.jumpTo(event.start, selectionOf(event)), "No event matches.");
  return (matches) => fill(record.events.filter(({ kind, name, detail }) => matches(kind, name, detail)));
}

function startFaults() {
  const { fill } = listTable(byId("faults"), [
    { name: "Time", value: (fault) => fault.time, text: timeText, style: () => "result" },
    { name: "Rule", value: (fault) => fault.rule, style: () => "alarm result" },
    { name: "What happened", value: (fault) => fault.message },
  ], ({ time, truck, trailer, node }) => player.jumpTo(time, { truck, node, trailer: truck === null ? trailer : null }), "No fault matches.");
  if (record.faults.length < record.faultCount) {
    byId("faults").append(element("p", { className: "foot" }, `Only the first ${record.faults.length} are listed.`));
  }
  return (matches) => fill(record.faults.filter(({ rule, message }) => matches(rule, message)));
}

function startBreaches() {
  const trailersOf = ({ trailers }) => trailers.map((index) => record.trailers[index].id).join(", ") || null;
  const { fill } = listTable(byId("breaches"), [
    from,
    until,
    { name: "Rule", value: (breach) => breach.rule, style: () => "alarm" },
    { name: "Trailer", value: trailersOf },
  ], ({ start, trailers }) => player.jumpTo(start, { trailer: trailers[0] }), "No breach matches.");
  return (matches) => fill(record.breaches.filter((breach) => matches(breach.rule, trailersOf(breach))));
}
