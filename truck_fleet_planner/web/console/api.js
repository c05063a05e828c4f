// The one client of the HTTP interface.

import { store } from "./store.js";

const PATIENCE_MS = 15_000;

/** Its message is fit for the user. It has no `status` if there was no answer. */
export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function request(path, { body, key, token = store.token, signal = AbortSignal.timeout(PATIENCE_MS) } = {}) {
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(key && { "Idempotency-Key": key }) };
  const response = await fetch(path, { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body), signal })
    .catch(() => Promise.reject(new ApiError("the planner does not answer")));
  if (response.ok) return response;
  const { message = `the server answers ${response.status}` } = await response.json().catch(() => ({}));
  throw new ApiError(message, response.status);
}

const json = async (...call) =>
  (await request(...call)).json().catch(() => Promise.reject(new ApiError("the answer was cut off")));

export const get = (path, options) => json(`/api/v1/${path}`, options);
export const post = (path, body, options) => json(`/api/v1/${path}`, { body, ...options });
export const redeem = (code) => json("/sign-in", { body: { code }, token: null });

/** `crypto.randomUUID` exists only under TLS or on this machine. */
export const newKey = () => `console-${crypto.getRandomValues(new BigUint64Array(2)).join("-")}`;

/** Yields [topic, data] for each event, from a `reset` on. An EventSource could send no token. */
export async function* events(signal) {
  const { body } = await request("/api/v1/events?topics=all", { signal });
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let text = "", part; !(part = await reader.read()).done;) {
    const blocks = (text + part.value).split("\n\n");
    text = blocks.pop();
    for (const block of blocks) {
      const [, topic, data] = block.match(/^event: (\w+)\ndata: ([^\n]*)/m) ?? [];
      if (topic) yield [topic, JSON.parse(data)];
    }
  }
}
