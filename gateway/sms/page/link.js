// Keeps the page up with the request, and says so when it cannot. Without this the page still works, as of its time.

const POLL_MS = 3000;
const LOST_MS = 10000;
const READING_MS = 1000;

const main = document.querySelector("main");
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const signature = (part) => part.dataset.key ?? part.outerHTML;

const shown = new Map(all("[data-part]").map((part) => [part.id, signature(part)]));
const typed = new Map(all("input[id], select[id]").map((field) => [field.id, field.value]));
// The wall clock, since the other stops while a phone sleeps.
let heardAt = Date.now();
let polls = 0;
let timer;

async function poll() {
  clearTimeout(timer);
  const [mine, askedAt, abort] = [++polls, Date.now(), new AbortController()];
  setTimeout(() => abort.abort(), LOST_MS);
  try {
    const reply = await fetch(`${location.pathname}?${basis()}`, { cache: "no-store", signal: abort.signal });
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main[data-page]");
    if (mine === polls && fresh && reply.status < 500) {
      show(fresh);
      heardAt = askedAt;
    }
  } catch {
    // The silence is what the reader is told of.
  }
  if (mine !== polls) return;
  tick();
  if (!document.hidden) timer = setTimeout(poll, POLL_MS);
}

function basis() {
  const since = byId("reading")?.dataset;
  if (!since) return "";
  const { revision, told } = document.forms[0].elements;
  return new URLSearchParams({
    revision: revision.value,
    told: told.value,
    since_revision: since.sinceRevision,
    since_told: since.sinceTold,
  });
}

function show(fresh) {
  if (fresh.dataset.page !== main.dataset.page) return location.replace(location.pathname);
  const headline = byId("instruction")?.dataset.headline;
  for (const part of all("[data-part]", fresh)) {
    if (shown.get(part.id) === signature(part)) continue;
    shown.set(part.id, signature(part));
    byId(part.id).replaceWith(part);
    for (const field of all("input[id], select[id]", part)) field.value = typed.get(field.id) ?? "";
    // A tap that was meant for what stood here a moment ago must not pass for having read this.
    for (const button of all("[data-revision]", part)) {
      button.disabled = true;
      setTimeout(() => (button.disabled = false), READING_MS);
    }
  }
  if (headline !== byId("instruction")?.dataset.headline) {
    byId("problem")?.remove();
    scrollTo(0, 0);
  }
}

function tick() {
  const silent = Date.now() - heardAt;
  const lost = silent > LOST_MS;
  document.body.classList.toggle("lost", lost);
  byId("lost").hidden = !lost;
  write(byId("lost").querySelector("span"), byId("as-of").textContent);
  write(byId("following"), lost ? "Not live." : "Live.");
  const countdown = byId("countdown");
  if (!countdown?.dataset.seconds) return;
  const left = Math.max(0, Math.round(countdown.dataset.seconds - silent / 1000));
  write(countdown, left ? `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left` : "Time is up");
}

// Only when it differs, since a screen reader speaks every change.
function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

async function copy(button) {
  try {
    await navigator.clipboard.writeText(button.dataset.copy);
    button.textContent = "Copied";
  } catch {
    // No clipboard, as on plain HTTP: select the text, for the phone's own Copy.
    getSelection().selectAllChildren(button.parentElement.querySelector("code"));
    button.textContent = "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 3000);
}

function haveRead(button) {
  for (const name of ["revision", "told"]) {
    for (const field of all(`input[name=${name}]`)) field.value = button.dataset[name];
  }
  button.closest("section").remove();
  shown.delete("news");
  poll();
}

main.addEventListener("input", ({ target }) => typed.set(target.id, target.value));
main.addEventListener("click", ({ target }) => {
  if (target.matches("[data-copy]")) copy(target);
  if (target.matches("[data-revision]")) haveRead(target);
});

// A second tap would send the answer twice, and a second early acceptance stands the aircraft down.
let sentAt = -Infinity;
main.addEventListener("submit", (event) => {
  if (Date.now() - sentAt < LOST_MS) event.preventDefault();
  else sentAt = Date.now();
});
addEventListener("pageshow", () => (sentAt = -Infinity));
// So would a reload.
history.replaceState(null, "", location.pathname);

// A page with no request behind it has nothing to follow. One that lost an answer must go on saying so.
if (!["unknown", "unavailable"].includes(main.dataset.page)) {
  document.addEventListener("visibilitychange", () => document.hidden || poll());
  addEventListener("online", poll);
  timer = setTimeout(poll, POLL_MS);
  setInterval(tick, 250);
  tick();
}
