// Helpers for the other scripts. Text goes in only as text, never as markup.

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const two = (n) => String(n).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return minutes < 60
    ? `${minutes}:${two(whole % 60)}`
    : `${Math.floor(minutes / 60)}:${two(minutes % 60)}:${two(whole % 60)}`;
}

export const minutesTo = (seconds) =>
  seconds > 0 ? `in ${Math.ceil(seconds / 60)} min` : `${Math.ceil(-seconds / 60)} min late`;

// Only when it differs, since a screen reader speaks every change.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Throws the gateway's own words when it refuses.
export async function ask(url, options = {}) {
  const reply = await fetch(url, { ...options, headers: { "X-CSRF-Token": document.body.dataset.csrf } });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw Object.assign(new Error(problem.detail ?? `The gateway answered ${reply.status}.`), { status: reply.status });
}

let toastTimer;
export function toast(text, failed = false) {
  const box = document.getElementById("toast");
  box.textContent = text ? `${failed ? "■" : "✓"} ${text}` : "○ That changed nothing.";
  box.classList.toggle("failed", failed);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => box.replaceChildren(), failed ? 15000 : 4000 + 50 * text.length);
}
