// All that the console knows: the yard as the event stream tells it, and what the user has chosen.

export const LISTS = ["missions", "trailers", "trucks", "road_trucks", "doors", "rules", "alarms"];
const ROLES = ["viewer", "driver", "system", "operator"];
const STALE_MS = 3000;

export const store = {
  token: localStorage.getItem("token"),
  me: null,
  /** Why the last sign-in or connection failed. */
  trouble: "",
  connected: false,
  heardAt: Date.now(),

  yard: null,
  map: null,
  nodes: new Map(),
  now: { s: 0, iso: "" },
  /** By truck: x, y, yaw and charge. */
  poses: {},
  /** Each is a map by id. */
  ...Object.fromEntries(LISTS.map((name) => [name, new Map()])),

  screen: "",
  /** "map" or "board", while one has the room of both. */
  enlarged: "",
  selected: null,
  /** The command whose dialog is open. */
  asking: null,
  notice: null,
};

let [draw, batch, origin] = [() => {}, null, null];
export const poseListeners = new Set();

export function onChange(listener) {
  draw = listener;
}

/** Changes the store, and shows it at once. */
export function update(changes = {}) {
  Object.assign(store, changes);
  batch = clearTimeout(batch);
  draw();
}

export const isLive = () => store.connected && Date.now() - store.heardAt < STALE_MS;
export const may = (role) => ROLES.indexOf(store.me?.role) >= ROLES.indexOf(role);

/** Takes one event of the stream. Those that come together are drawn together. */
export function hear(topic, data) {
  const { now_s: s, now_iso: iso } = data.yard ?? data;
  const wasLive = isLive();
  Object.assign(store, { now: { s, iso }, heardAt: Date.now(), connected: true, trouble: "" });
  if (topic === "poses") {
    store.poses = { ...data.trucks, ...data.road_trucks };
    for (const listener of poseListeners) listener();
    if (wasLive) return;
  } else if (topic === "reset") {
    store.yard = data.yard;
    for (const name of LISTS) store[name] = new Map(data[name].map((item) => [item.id, item]));
  } else if (topic === "yard") {
    store.yard = data;
  } else if (LISTS.includes(topic)) {
    for (const item of data.items) store[topic].set(item.id, item);
    for (const id of data.removed) store[topic].delete(id);
  }
  batch ??= setTimeout(update);
}

/** Shows a thing's details, and takes the keyboard there. */
export function select(thing) {
  if (!document.activeElement.closest("#details")) origin = document.activeElement;
  update({ selected: thing });
  document.getElementById("details").focus();
}

/** Closes the details, and gives the keyboard back to where they were opened. */
export function deselect() {
  const hadFocus = document.activeElement.closest("#details");
  update({ selected: null });
  if (hadFocus) (origin?.isConnected ? origin : document.getElementById("search")).focus();
  origin = null;
}

export function notify(text) {
  const notice = { text };
  update({ notice });
  setTimeout(() => store.notice === notice && update({ notice: null }), 4000 + 60 * text.length);
}
