// One phone's session: its token, its work as last heard, and the taps that are yet to be sent.
// All of it is kept in the browser, so neither a lost signal nor a reload loses a tap.

import { get, newKey, post, redeem } from "../api.js";
import { store, update } from "../store.js";

const [KEPT_AS, EVERY_MS, PATIENCE_MS] = ["driver", 1000, 6000];
const FRESH = { token: null, truck: "", code: "", work: null, taps: [], message: "", ended: "" };

export const session = { ...FRESH, ...JSON.parse(localStorage.getItem(KEPT_AS)) };
export const link = { map: JSON.parse(localStorage.getItem("map")), lost: false };
let wake = () => {};

/** Browsers allow this only once the page has been touched. */
const buzz = (pattern) => navigator.userActivation?.hasBeenActive && navigator.vibrate?.(pattern);

function keep(changes) {
  localStorage.setItem(KEPT_AS, JSON.stringify(Object.assign(session, changes)));
  update();
}

/** Returns the work as it will be once the planner has a tap. */
function after(work, { body: { job: number, event, on_duty, at } }) {
  const { driver, time_off: off } = work;
  if (on_duty === false) {
    const job = driver.job?.awaits === "hitched" ? undefined : driver.job;
    return { ...work, driver: { ...driver, job }, time_off: { from_s: work.now_s } };
  }
  if (on_duty) {
    return { ...work, driver: { ...driver, signed_on: true, absent: undefined }, time_off: off?.from_s > work.now_s ? off : undefined };
  }
  if (driver?.job?.number !== number) return work;
  const job = { hitched: { ...driver.job, awaits: "dropped", wait: undefined }, plugged_in: { ...driver.job, awaits: undefined } }[event];
  return { ...work, driver: { ...driver, job, absent: undefined }, visit: work.visit && { ...work.visit, at: at ?? work.visit.at } };
}

export const currentWork = () => session.work && session.taps.reduce(after, session.work);
export const dismiss = () => keep({ message: "" });

/** `what` is `reports` or `duty`. The key makes it count once, however often it is sent. */
export function tap(what, body, label) {
  keep({ taps: [...session.taps, { what, body, label, key: newKey() }], message: "" });
  buzz(60);
  wake();
}

/** Trades a link's code for a token. Opening the same link again changes nothing. */
export async function join(code) {
  if (code === session.code) return true;
  try {
    const { token, truck } = await redeem(code);
    const unsent = truck === session.truck && session.work?.kind === "human" && { taps: session.taps, work: session.work };
    keep({ ...FRESH, ...unsent, token, truck, code });
    wake();
  } catch ({ status }) {
    keep({ message: status === 401 ? "That link has been used or has expired. Ask for a new one." : "No signal. Reload the page to join." });
    return status === 401;
  }
  return true;
}

/** The plan's way shrinks as time passes, but a stranger to the yard may still need all of it. */
function directionsOf({ number, way }, before) {
  const given = before?.driver?.job?.number === number && before.directions;
  return given && way.every((node, index) => node === given.at(index - way.length)) ? given : way;
}

const isFinal = (status) => status < 500 && ![401, 408, 429].includes(status);

async function exchange() {
  const { token, truck } = session;
  const path = `drivers/${encodeURIComponent(truck)}`;
  const options = () => ({ token, signal: AbortSignal.timeout(PATIENCE_MS) });
  for (let next; (next = session.taps[0]);) {
    const outcome = await post(`${path}/${next.what}`, next.body, { ...options(), key: next.key }).then(
      ({ note }) => ({ work: after(session.work, next), ...(next.body.on_duty && note?.includes("calendar") && { message: "This time off is in the calendar, so only the office can end it." }) }),
      (error) => (isFinal(error.status) ? { message: `“${next.label}” did not count: ${error.message}` } : Promise.reject(error)),
    );
    if (token !== session.token) return;
    keep({ ...outcome, taps: session.taps.slice(1) });
  }
  const work = await get(path, options());
  if (work.layout !== link.map?.layout) localStorage.setItem("map", JSON.stringify(link.map = await get("map", { token })));
  if (token !== session.token) return;
  if (work.driver?.job && work.driver.job.number !== session.work?.driver?.job?.number) buzz([300, 100, 300]);
  if (work.visit && work.driver?.job) work.directions = directionsOf(work.driver.job, session.work);
  link.lost = false;
  store.now = { s: work.now_s, iso: work.now_iso };
  keep({ work });
}

/** Sends the taps in order and then asks for the work, for as long as the page is open. */
export async function follow() {
  if (session.work) store.now = { s: session.work.now_s, iso: session.work.now_iso };
  addEventListener("online", () => wake());
  for (;;) {
    const { token } = session;
    const error = token && await exchange().catch((thrown) => thrown);
    if (error && token === session.token) {
      link.lost = ![401, 404].includes(error.status);
      keep(link.lost ? {} : { token: null, ended: session.work?.kind ?? "human" });
    }
    if (error || !token || !session.taps.length) {
      await new Promise((resume) => {
        wake = resume;
        setTimeout(resume, EVERY_MS);
      });
    }
  }
}
