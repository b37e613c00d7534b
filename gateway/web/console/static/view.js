// Keeps the reader's place: nothing slides under the top bar, focus stays on its card, and a new card is pointed out.

import { element } from "./common.js";

const top = document.querySelector(".top");
function measure() {
  const { style } = document.documentElement;
  style.setProperty("--bar", `${top.querySelector(".bar").offsetHeight}px`);
  style.setProperty("--top", `${top.offsetHeight + parseFloat(getComputedStyle(top).top)}px`);
}
new ResizeObserver(measure).observe(top);

// The alerts arrive after the page, and may then cover the request that a link led to.
function showTarget() {
  measure();
  const card = document.querySelector(".card:target");
  card?.closest("details")?.setAttribute("open", "");
  card?.scrollIntoView();
}
document.addEventListener("refreshed", showTarget, { once: true });
addEventListener("hashchange", showTarget);

// An action often removes the button that was pressed, and the next key must still reach the same request.
let cardId = null;
for (const name of ["focusin", "pointerdown"]) {
  addEventListener(name, ({ target }) => {
    if (!target.closest("dialog")) cardId = target.closest(".card")?.id;
  });
}
function keepFocus() {
  if (document.activeElement === document.body) document.getElementById(cardId)?.focus({ preventScroll: true });
}
document.getElementById("dialog").addEventListener("close", () => setTimeout(keepFocus));
document.addEventListener("refreshed", keepFocus);

// Scrolling to it would move other requests' buttons under the pointer, so a link leads there until it has been seen.
const cards = () => [...document.querySelectorAll("#cards > :is(.card, .mass-casualty)")];
const known = new Set(cards().map(({ id }) => id));
const links = document.body.appendChild(element("div", "new-cards"));
function pointOutNewCards() {
  for (const card of cards().filter(({ id }) => !known.has(id))) {
    known.add(card.id);
    links.append(Object.assign(element("a", "", `New request: ${card.querySelector("h2").textContent}`), { href: `#${card.id}` }));
  }
  for (const link of [...links.children]) {
    const at = document.getElementById(link.hash.slice(1))?.querySelector("h2").getBoundingClientRect();
    if (!at || (at.top >= top.getBoundingClientRect().bottom && at.bottom <= innerHeight)) link.remove();
  }
}
for (const name of ["refreshed", "scroll"]) document.addEventListener(name, pointOutNewCards);
