// The small pieces that every screen is made of.

import { lateness, percent, words } from "../format.js";
import { html } from "../html.js";
import { isLive, may, select, store, update } from "../store.js";
import { chargeOf, isLate, nameOf } from "../things.js";

const TONES = {
  fetching: "busy", hauling: "busy", hauled: "busy", driving: "busy", staying: "solid", waiting: "warn", outside: "warn",
  done: "good", kept: "good", at_risk: "warn", failed: "bad", breached: "bad", held: "dark", closed: "dark",
};

export const Badge = ({ of, tone = TONES[of] ?? "" }) => html`<span class="badge ${tone}">${words(of)}</span>`;

/** A thing's name, which selects it. Tab passes over an `aside` one, which its row's details repeat. */
export function Link({ kind, id, aside = false }) {
  if (!id) return null;
  const onClick = (event) => {
    event.stopPropagation();
    select({ kind, id });
  };
  return html`<button type="button" class="link" tabindex=${aside ? -1 : 0} onClick=${onClick}>${nameOf({ id })}</button>`;
}

/** A button for each command that applies and that the user's role allows. */
export function Commands({ of }) {
  const allowed = of.filter((command) => command && may(command.role));
  const ask = (command) => (event) => {
    event.stopPropagation();
    update({ asking: command });
  };
  return allowed.length > 0 && html`<span class="commands">${allowed.map((command) => html`
    <button type="button" class=${command.tone} title=${command.title} disabled=${!isLive()} onClick=${ask(command)}>
      ${command.label}
    </button>`)}</span>`;
}

export const Bar = ({ share, tone = "" }) =>
  html`<span class="bar ${tone}" aria-hidden="true"><span style=${{ width: `${Math.round(100 * share)}%` }}></span></span>`;

export function Charge({ truck }) {
  const share = chargeOf(truck);
  const tone = share < truck.reserve_soc ? "bad" : truck.doing === "charge" ? "good" : "";
  return html`<span class="charge"><${Bar} share=${share} tone=${tone} /><span>${percent(share)}</span></span>`;
}

export const Lateness = ({ mission }) => isLate(mission) && html`<span class="alarm nowrap">+${lateness(mission)}</span>`;

export const Attributes = ({ of }) => html`<span class="chips">${Object.entries(of).map(([key, value]) => html`
  <span class="chip"><span class="muted">${key}</span> ${value}</span>`)}</span>`;

/** Values by name. Those that are missing are left out. */
export const Facts = ({ of }) => html`<dl class="facts">${Object.entries(of).map(([name, value]) => Boolean(value) && html`
  <dt>${name}</dt><dd>${value}</dd>`)}</dl>`;

/** Buttons of which one is pressed. `options` maps each value to its label. */
export const Choice = ({ label, options, value, onPick }) => html`
  <span class="choice" role="group" aria-label=${label}>${Object.entries(options).map(([option, text]) => html`
    <button type="button" aria-pressed=${option === value} onClick=${() => onPick(option)}>${text}</button>`)}</span>`;

/** Gives the "map" or the "board" the room of both. */
export function Enlarge({ part }) {
  const enlarged = store.enlarged === part;
  return html`<button type="button" class="enlarge" aria-label="${enlarged ? "Shrink" : "Enlarge"} the ${part}"
    onClick=${() => update({ enlarged: enlarged ? "" : part })}>${enlarged ? "Shrink" : "Enlarge"}</button>`;
}
