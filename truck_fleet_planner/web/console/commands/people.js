// Commands on drivers and road trucks. missions.js says what a command is. One with a `path` goes to
// that route, and one with `next` leads to another dialog or, with `shows`, shows its answer.

import { readPairs } from "../format.js";
import { html } from "../html.js";
import { Check, Field, TimeField } from "../parts/fields.js";
import { store } from "../store.js";
import { isOff } from "../things.js";

const role = "operator";
const MILESTONES = { hitched: "hitch", dropped: "drop", plugged_in: "plug-in" };

export const joinLink = (id, isRoadTruck) => ({
  role: isRoadTruck ? "system" : role, label: "QR code", confirm: "Show the code", title: `A link for the driver of ${id}`,
  about: `The phone that opens it sees only this truck's work${isRoadTruck ? ", for this visit" : ""}, and any other phone of ${id} is signed out.`,
  fields: () => html`<${Field} label="Address at which the phone reaches this server" name="url" value=${location.origin} required />`,
  path: `drivers/${encodeURIComponent(id)}/link`,
  body: ({ url }) => ({ url }),
  shows: ({ url, qr, lasts_s }) => html`
    <img class="qr" src=${qr} alt="QR code of the link" />
    <${Field} label="Link" name="link" value=${url} readonly hint="It can be opened once, within ${lasts_s / 60} minutes." />`,
});

export const checkIn = (at = store.map.nodes.find(({ kind }) => kind === "arrival")?.id) => {
  const stamp = store.now.iso.slice(0, 19).replace(/\D/g, "");
  return {
    role: "system", label: "Check in", title: "Check a road truck in",
    about: "It is called to its place, or to a slot to wait in, and leaves after its stay.",
    fields: () => html`
      <div class="row">
        <${Field} label="Road truck" name="id" required placeholder="its plate" />
        <${Field} label="Enters at" name="at" value=${at} suggest="entries" required />
      </div>
      <div class="row">
        <${Field} label="Goes to" name="to" value="dock" suggest="places" required />
        <${Field} label="Stays, in minutes" name="stay" type="number" min="0" step="any" value="30" required />
      </div>
      <${Check} label="It stays until the dock releases it" name="until_released" />
      <div class="row">
        <${Field} label="Attributes" name="attributes" placeholder="type=reefer" />
        <${Field} label="Booking" name="visit" placeholder="if it has one" />
      </div>`,
    path: "check-ins",
    body: ({ stay, attributes, until_released, visit, ...values }) => ({
      ...values, visit: visit || `${values.id}-${stamp}`, stay_s: 60 * stay, until_released: Boolean(until_released), attributes: readPairs(attributes),
    }),
    next: ({ assigned_trailer }) => joinLink(assigned_trailer, true),
  };
};

export const offDuty = ({ id }) => ({
  role, label: "Off duty", title: `Take ${id} off duty`, about: "It ends its haul, parks out of the way and takes no work.",
  fields: () => html`<${TimeField} label="Until" name="until" hint="Leave it empty if that is not known." />`,
  body: ({ until }) => ({ command: "SetDuty", truck: id, on_duty: false, ...(until && { until_s: until }) }),
});

export function toggleDuty(truck) {
  const { id, driver } = truck;
  return isOff(truck) || driver?.absent || driver?.signed_on === false ? {
    role, label: "On duty", title: `Put ${id} on duty`, about: "It gets work again, unless its calendar has it off.",
    body: () => ({ command: "SetDuty", truck: id, on_duty: true }),
  } : offDuty(truck);
}

export function confirmMilestone({ id, kind, driver: { job, by_phone } = {} }) {
  if (!(job?.awaits && by_phone)) return false;
  const noun = kind === "road" ? { hitched: "start", dropped: "arrival" }[job.awaits] : MILESTONES[job.awaits];
  return {
    role, label: `Confirm ${noun}`, title: `Confirm the ${noun} for ${id}`, about: "It counts as if the driver had tapped it.",
    fields: () => job.awaits === "dropped" && html`<${Field} label="${job.trailer} stands at" name="at" value=${job.target} suggest="nodes" required />`,
    body: (values) => ({ command: "ReportJob", truck: id, job: job.number, event: job.awaits, ...values }),
  };
}

export const takeBack = ({ id, kind, driver: { job } = {} }) => kind === "human" && job?.awaits === "hitched" && {
  role, label: "Take job back", title: `Take ${job.trailer} back from ${id}`, about: "It counts as if the driver had declined it.",
  fields: () => html`<${Field} label="Reason" name="reason" maxlength="200" />`,
  body: ({ reason }) => ({ command: "ReportJob", truck: id, job: job.number, event: "declined", reason }),
};
