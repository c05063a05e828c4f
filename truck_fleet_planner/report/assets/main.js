// Starts the page.

import { byId, element } from "./dom.js";
import { startLink } from "./link.js";
import { startMap } from "./replay-map.js";
import { dateText, record } from "./record.js";
import { startTables } from "./tables.js";
import { startTimeline } from "./timeline.js";
import { startTransport } from "./transport.js";

document.title = byId("title").textContent = record.title;
byId("verdict").textContent = `${record.ok ? "✓" : "✕"} ${record.verdict}`;
byId("verdict").classList.toggle("alarm", !record.ok);
if (record.clock) byId("date").textContent = ` · ${dateText(record.start)}`;
byId("caveat").textContent = record.caveat;
byId("troubles").append(...record.troubles.map((line) => element("li", {}, line)));
for (const [name, value] of Object.entries(record.figures)) {
  byId("figures").append(element("div", {}, element("dt", {}, name), element("dd", {}, value)));
}

startMap();
startTimeline();
startTables();
startTransport();
startLink();
