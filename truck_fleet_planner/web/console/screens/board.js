// The tabs beside the map. The address names the open one, so that a reload keeps it.

import { html } from "../html.js";
import { Enlarge } from "../parts/bits.js";
import { store, update } from "../store.js";
import { Doors } from "./doors.js";
import { Figures } from "./figures.js";
import { Gate } from "./gate.js";
import { Log } from "./log.js";
import { Missions } from "./missions.js";
import { Rules } from "./rules.js";
import { Trailers } from "./trailers.js";
import { Trucks } from "./trucks.js";

export const SCREENS = { Missions, Doors, Trailers, Trucks, Rules, Figures, Log, Gate };

export function openScreen(name) {
  history.replaceState(null, "", `#${name.toLowerCase()}`);
  update({ screen: name.toLowerCase(), enlarged: store.enlarged === "map" ? "" : store.enlarged });
  document.getElementById(`tab-${name}`).focus();
}

export function Board() {
  const names = Object.keys(SCREENS);
  const open = names.find((name) => name.toLowerCase() === store.screen) ?? names[0];
  return html`<section id="board" class="card" aria-label=${open}>
    <div class="tab-bar">
      <nav class="tabs" aria-label="Screens">${names.map((name, index) => html`
        <button type="button" id="tab-${name}" aria-pressed=${name === open} aria-keyshortcuts=${index + 1}
          onClick=${() => openScreen(name)}>${name}</button>`)}</nav>
      <${Enlarge} part="board" />
    </div>
    <${SCREENS[open]} />
  </section>`;
}
