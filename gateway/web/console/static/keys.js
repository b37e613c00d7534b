// Keyboard shortcuts. A letter opens a dialog or moves the focus. It never acts on a request by itself.

const help = document.getElementById("keys");
document.getElementById("show-keys").addEventListener("click", () => help.showModal());

function moveBy(step) {
  const cards = [...document.querySelectorAll(".card:not(details:not([open]) *)")];
  const index = cards.indexOf(document.activeElement.closest(".card"));
  const card = cards.at(index < 0 ? Math.min(step, 0) : (index + step) % cards.length);
  card?.focus({ preventScroll: true });
  for (const part of [card, card?.querySelector("header")]) part?.scrollIntoView({ block: "nearest" });
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  if (event.target.matches("input, select, textarea")) {
    if (event.key === "Escape") event.target.blur();
    return;
  }
  const key = event.key.toLowerCase();
  const withKey = (within, name) => [...(within?.querySelectorAll(`[${name}]`) ?? [])].find((each) => each.getAttribute(name) === key);
  const cards = document.querySelectorAll(".card");
  const button = withKey(event.target.closest(".card") ?? (cards.length === 1 ? cards[0] : null), "data-key");
  const page = withKey(document, "data-page-key");
  if (button) {
    button.focus();
    if (button.hasAttribute("hx-get")) button.click();
  } else if (page) page.click();
  else if (key === "a") document.querySelector("#alerts .alert button")?.focus();
  else if (key === "j" || key === "k") moveBy(key === "j" ? 1 : -1);
  else if (key === "?") help.showModal();
  else return;
  event.preventDefault();
});
