// The Admin and Account pages: copying a new key, and the word that a password has changed.

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.id !== "new-key") return;
  event.preventDefault();
  const key = form.querySelector("input");
  const status = form.querySelector("[role=status]");
  try {
    await navigator.clipboard.writeText(key.value);
    status.textContent = "✓ Copied.";
  } catch {
    key.focus();
    key.select();
    status.textContent = "▲ The browser would not copy it. It is selected: copy it yourself.";
  }
});

const makeKey = document.getElementById("make-key");
makeKey?.addEventListener("htmx:afterRequest", ({ detail }) => detail.successful && makeKey.reset());

// It is true of one change only, so neither a reload nor the next try may show it.
const changed = document.getElementById("password-changed");
if (changed) {
  history.replaceState(null, "", location.pathname);
  changed.closest("form").addEventListener("htmx:beforeRequest", () => changed.remove());
}
