// The road trucks at the gate and in the yard, with their time on site.

import { checkIn, joinLink } from "../commands/people.js";
import { since } from "../format.js";
import { html } from "../html.js";
import { Badge, Commands, Link } from "../parts/bits.js";
import { Table } from "../parts/table.js";
import { store } from "../store.js";
import { visitText } from "../things.js";

const COLUMNS = [
  { title: "On site", look: "nowrap", order: ({ arrived_s }) => arrived_s, cell: ({ arrived_s }) => since(arrived_s) },
  { title: "State", order: ({ phase }) => phase, cell: ({ phase }) => html`<${Badge} of=${phase === "hauled" ? "driving" : phase} />` },
  { title: "Doing", look: "prose", order: visitText, cell: visitText },
  { title: "Mission", order: ({ mission }) => mission, cell: ({ mission }) => html`<${Link} kind="mission" id=${mission} aside />` },
  { title: "Driver", cell: ({ id }) => html`<${Commands} of=${[joinLink(id, true)]} />` },
];

export function Gate() {
  const rows = [...store.trailers.values()].filter(({ self_driven }) => self_driven).sort((a, b) => a.arrived_s - b.arrived_s);
  return html`<${Table} kind="trailer" noun="Road truck" rows=${rows} columns=${COLUMNS} empty="No road truck is here."><${Commands} of=${[checkIn()]} /><//>`;
}
