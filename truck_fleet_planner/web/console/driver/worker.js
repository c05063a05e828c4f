// Lets the page open without signal, from the copy that main.js keeps. The server's own comes first.

const PATIENCE_MS = 3000;

self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

self.addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (event.request.method !== "GET" || pathname.startsWith("/api/")) return;
  event.respondWith(fetch(pathname, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .catch(async () => await caches.match(pathname) ?? Response.error()));
});
