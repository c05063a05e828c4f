// Starts the page.

import { byId, element } from "replay/dom.js";
import { startMap } from "replay/map.js";
import { record } from "replay/record.js";
import { startTables } from "replay/tables.js";
import { startTimeline } from "replay/timeline.js";
import { startTransport } from "replay/transport.js";

document.title = byId("title").textContent = record.title;
byId("verdict").textContent = `${record.ok ? "✓" : "✕"} ${record.verdict}`;
byId("verdict").classList.toggle("alarm", !record.ok);
for (const [name, value] of Object.entries(record.figures)) {
  byId("figures").append(element("div", {}, element("dt", {}, name), element("dd", {}, value)));
}

startMap();
startTimeline();
startTables();
startTransport();
