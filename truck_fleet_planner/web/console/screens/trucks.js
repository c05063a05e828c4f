// The fleet, with each truck's charge and task.

import { withClocks } from "../format.js";
import { html } from "../html.js";
import { Charge, Link } from "../parts/bits.js";
import { Table } from "../parts/table.js";
import { store } from "../store.js";
import { KIND_NAMES, chargeOf, isUnfit, taskText } from "../things.js";

const COLUMNS = [
  { title: "Kind", look: "nowrap", order: ({ kind }) => kind, cell: ({ kind }) => KIND_NAMES[kind] },
  { title: "Charge", order: chargeOf, cell: (truck) => html`<${Charge} truck=${truck} />` },
  { title: "Task", look: "prose", order: taskText, cell: (truck) => html`<span class=${isUnfit(truck) ? "alarm" : ""}>${taskText(truck)}</span>` },
  { title: "Last at", order: ({ at }) => at, cell: ({ at }) => html`<${Link} kind="node" id=${at} aside />` },
  { title: "Mission", order: ({ task }) => task?.mission, cell: ({ task }) => html`<${Link} kind="mission" id=${task?.mission} aside />` },
  { title: "Status", look: "prose", order: ({ status }) => status, cell: (truck) => truck.status !== taskText(truck) && withClocks(truck.status) },
];

export const Trucks = () => html`<${Table} kind="truck" rows=${[...store.trucks.values()]} columns=${COLUMNS} empty="The yard has no trucks." />`;
