// Keeps the page current, and makes it unmistakable when it is not.
//
// The gateway sends a beat every two seconds, with a version. Each part marked data-live is fetched again when the
// version changes. A browser allows a host only six connections, so one tab holds the stream and relays it.

import { ask, duration, element, minutesTo, setText } from "./common.js";
import { sound } from "./sound.js";

const SILENCE_SECONDS = 6;
const RESTART_SECONDS = 45;
const WARN_OF_EXPIRY_SECONDS = 15 * 60;

const body = document.body;
const title = document.title;
const firstUser = document.getElementById("user").textContent;
const tabs = new BroadcastChannel("rotorcall");
const uptime = () => performance.now() / 1000;

let beat = null;
let skew = Number(body.dataset.now) - uptime(); // The desk's own clock may be wrong.
let beatAt = uptime();
let currentAt = beatAt; // When the page was last known to match the gateway.
let shown = null;
let refreshing = false;
let again = false;
let signedOut = false;
let restartedAt = -Infinity;

function receive(message) {
  if (message.hello) return answerHello(message.csrf);
  if (message.restarting) return (restartedAt = uptime());
  [beat, signedOut] = [message, false];
  skew = beat.now - uptime();
  body.dataset.csrf = beat.csrf;
  for (const field of document.querySelectorAll("input[name=csrf]")) field.value = beat.csrf;
  setText(document.getElementById("user"), beat.user);
  const undelivered = document.getElementById("undelivered"); // Not every user has that page.
  if (undelivered) setText(undelivered, beat.undelivered ? `▲ ${beat.undelivered}` : "");
  beatAt = uptime();
  if (beat.version === shown) currentAt = beatAt;
  else refresh();
  tick();
}

const now = () => uptime() + skew;

async function refresh() {
  if (refreshing) return (again = true);
  refreshing = true;
  const version = beat?.version ?? null;
  try {
    await Promise.all([...document.querySelectorAll("[data-live]")].map(reload));
    [shown, signedOut] = [version, false];
    currentAt = beatAt;
    document.dispatchEvent(new Event("refreshed"));
  } catch (error) {
    [shown, signedOut] = [null, error.status === 401];
  }
  refreshing = false;
  tick();
  if (again) {
    again = false;
    setTimeout(refresh, 100);
  }
}

async function reload(part) {
  const html = await (await ask(part.dataset.live, { signal: AbortSignal.timeout(5000) })).text();
  const callbacks = {
    beforeAttributeUpdated: (name) => !["open", "aria-pressed", "aria-current"].includes(name),
    beforeNodeMorphed: (node) => !node.hasAttribute?.("data-own"),
  };
  Idiomorph.morph(part, html, { morphStyle: "innerHTML", callbacks });
  htmx.process(part);
}

let answerHello = () => {};
function lead() {
  let stream, heardAt;
  const connect = () => {
    stream?.close();
    heardAt = uptime();
    stream = new EventSource("/live");
    stream.onmessage = (event) => {
      heardAt = uptime();
      const message = JSON.parse(event.data);
      tabs.postMessage(message);
      receive(message);
    };
    stream.onerror = () => {
      stream.close();
      heardAt = uptime() - SILENCE_SECONDS + 1;
      probe();
    };
  };
  const watch = () => uptime() - heardAt > SILENCE_SECONDS && connect();
  connect();
  setInterval(watch, 500);
  // A hidden tab's timers can be slowed to one a minute, so a tab that misses the beat wakes this one.
  answerHello = (csrf) => {
    if (csrf && beat && csrf !== beat.csrf) return connect(); // That tab has signed in anew, and so have they all.
    watch();
    if (beat && uptime() - currentAt < 3) tabs.postMessage({ ...beat, now: now() });
  };
  return new Promise(() => {}); // The lock is held until the tab goes.
}

function wallClock(at) {
  const [, sign, hours, minutes] = beat.offset.match(/(.)(\d\d)(\d\d)/);
  const offset = Number(`${sign}1`) * (hours * 3600 + minutes * 60);
  return new Date((at + offset) * 1000).toISOString().slice(11, 19);
}

let troubleShown = "";
function showTrouble(text, signInText) {
  if (text === troubleShown) return;
  troubleShown = text;
  const link = Object.assign(element("a", "", signInText ?? ""), { href: "/sign-in", target: "_blank" });
  document.getElementById("trouble").replaceChildren(...(text ? [text] : []), ...(signInText ? [" ", link] : []));
}

// A stream does not say why it failed.
let probedAt = 0;
function probe() {
  probedAt = uptime();
  ask("/live/alerts", { signal: AbortSignal.timeout(2000) }).catch((error) => (signedOut = error.status === 401));
}

function tick() {
  const silent = uptime() - currentAt > SILENCE_SECONDS;
  const restarting = silent && uptime() - restartedAt < RESTART_SECONDS;
  const lost = signedOut || (silent && !restarting);
  if (silent && uptime() - probedAt > 2) {
    tabs.postMessage({ hello: true });
    probe();
  }
  if (lost && !body.classList.contains("lost")) document.dispatchEvent(new Event("lost"));
  body.classList.toggle("lost", lost);

  const since = beat ? ` since ${wallClock(currentAt + skew)}` : "";
  if (signedOut) showTrouble("■ SIGNED OUT. This page is not updating, and shows no new alerts.", "Sign in");
  else if (lost) showTrouble(`■ NO CONNECTION to the gateway${since}. This page is out of date. Call providers by hand.`);
  else if (restarting) showTrouble("◐ The drill is starting…");
  else if (beat && beat.user !== firstUser) {
    showTrouble(`▲ ${beat.user} is now signed in here, in place of ${firstUser}. What you do is recorded under that name.`);
  } else if (beat && beat.expires_at - now() < WARN_OF_EXPIRY_SECONDS) {
    showTrouble(`▲ You will be signed out at ${wallClock(beat.expires_at).slice(0, 5)}, or later if a request is open.`, "Sign in again now");
  } else showTrouble("");

  const [tone, state] = lost ? ["bad", "■ Not live"] : shown && !silent ? ["good", "● Live"] : ["plain", "○ Connecting"];
  const link = document.getElementById("link");
  link.className = `badge ${tone}`;
  setText(link, state);
  if (beat) setText(document.getElementById("clock"), `${wallClock(now())} ${beat.zone}`);

  const alerts = document.querySelectorAll("#alerts .alert").length;
  document.title = lost ? `NOT LIVE · ${title}` : alerts ? `(${alerts}) ALERT · ${title}` : title;
  if (lost) return sound("lost");
  if (alerts) sound("alert");
  for (const timer of document.querySelectorAll("[data-since]")) setText(timer, duration(now() - timer.dataset.since));
  for (const timer of document.querySelectorAll("[data-until]")) {
    const left = timer.dataset.until - now();
    if ("inMinutes" in timer.dataset) setText(timer, minutesTo(left));
    else setText(timer, left < 0 ? `${duration(-left)} over` : duration(left));
    timer.classList.toggle("over", left < 0);
  }
}

tabs.onmessage = (event) => receive(event.data);
tabs.postMessage({ hello: true, csrf: body.dataset.csrf });
if (navigator.locks) navigator.locks.request("rotorcall-stream", lead);
else lead();
setInterval(tick, 250);

for (const name of ["done", "changed"]) body.addEventListener(name, refresh);
document.querySelector("form.demo")?.addEventListener("done", () => {
  restartedAt = uptime();
  tabs.postMessage({ restarting: true });
});
