// Dialogs and forms. A refusal is shown beside the form, and nothing typed is lost.

import { element, toast } from "./common.js";

const body = document.body;
const dialog = document.getElementById("dialog");
const NO_ANSWER = "The gateway did not answer. Look at the board before you try again: it may have been done.";

body.addEventListener("htmx:configRequest", ({ detail }) => {
  detail.headers["X-CSRF-Token"] = body.dataset.csrf;
});

body.addEventListener("htmx:beforeRequest", ({ detail }) => {
  if (detail.elt.matches("form")) report(detail.elt, []);
});

// If the sender has left the page, as a button does when the board follows its action, htmx tells its parent too.
const answered = new WeakSet();
body.addEventListener("htmx:afterRequest", ({ detail }) => {
  const source = detail.requestConfig.elt;
  if (answered.has(detail.xhr)) return;
  answered.add(detail.xhr);
  if (source.matches("[data-preview]")) return previewed(source, detail);
  const trigger = detail.xhr.getResponseHeader("HX-Trigger");
  if (trigger?.startsWith('{"done"') && !source.isConnected) toast(JSON.parse(trigger).done);
  if (detail.successful) return;
  const problem = problemOf(detail.xhr);
  if (problem.dialog) return askAgain(source, problem);
  const form = source.closest("form");
  if (form?.isConnected && form.querySelector(".problems")) report(form, problem.faults);
  else toast(worded(null, problem.faults[0]), true);
  form?.dispatchEvent(new Event("refused"));
});

// An answer to what was typed before must not pass for an answer to what is there now.
function previewed(preview, { successful, xhr }) {
  if (successful || !xhr.status) return;
  const text = worded(preview.closest("form"), problemOf(xhr).faults[0]);
  preview.replaceChildren(element("p", `note warn${xhr.status === 422 ? "" : " old"}`, `▲ ${text}`));
}

function markOld(preview) {
  if (preview.querySelector(".old")) return;
  preview.prepend(element("p", "note warn old", "▲ This preview is old: the gateway does not answer."));
}
for (const name of ["htmx:sendError", "htmx:timeout"]) {
  body.addEventListener(name, ({ target }) => target.matches("[data-preview]") && markOld(target));
}
document.addEventListener("lost", () => document.querySelectorAll("[data-preview]").forEach(markOld));
document.addEventListener("refreshed", () => {
  document.querySelector("[data-preview] .old")?.closest("form").dispatchEvent(new Event("input"));
});

// By the second click of a double click, another button may be under the pointer, or this one may mean something else.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !event.target.closest(":is([data-live], dialog) button")) return;
    event.stopPropagation();
    event.preventDefault();
  },
  true,
);

function problemOf(xhr) {
  try {
    const problem = JSON.parse(xhr.responseText);
    const [, field, detail] = problem.detail.match(/^([a-z_]+): (.*)/s) ?? [];
    return { ...problem, faults: problem.errors ?? [{ field, detail: detail ?? problem.detail }] };
  } catch {
    return { faults: [{ detail: NO_ANSWER }] };
  }
}

const sentence = (text) => text[0].toUpperCase() + text.slice(1);
const isTick = (control) => control.type === "checkbox" || control.type === "radio";

function controlFor(form, field) {
  const named = [...(form?.elements ?? [])].filter(({ name }) => field && (name === field || name.startsWith(`${field}.`)));
  return named.find((each) => each.type !== "hidden" && !each.checked) ?? named.find(isTick);
}

const holderOf = (control) => control?.closest(".field, fieldset");

function worded(form, { field, detail }) {
  const caption = holderOf(controlFor(form, field))?.querySelector("span, legend").firstChild.textContent.trim();
  const name = caption ?? field?.replaceAll("_", " ");
  return sentence(name ? `${name}${name.endsWith("?") ? ` ${sentence(detail)}` : `: ${detail}`}` : detail);
}

// Each fault stands at its field, and again beside the button, which is where the eye is.
function report(form, faults) {
  for (const control of form.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
  for (const note of form.querySelectorAll(".fault, .changed")) note.remove();
  for (const { field, detail } of faults) {
    const control = controlFor(form, field);
    control?.setAttribute("aria-invalid", "true");
    control?.closest("details")?.setAttribute("open", "");
    holderOf(control)?.append(element("small", "fault", sentence(detail)));
  }
  const summary = form.querySelector(".problems");
  summary?.replaceChildren(...faults.map((fault) => element("p", "", worded(form, fault))));
  if (!faults.length) return;
  summary.scrollIntoView({ block: "nearest" });
  const first = form.querySelector("[aria-invalid]");
  first?.focus();
  holderOf(first)?.scrollIntoView({ block: "nearest" });
}

// The request changed under the dialog or the button. The dialog is drawn afresh, and only the person's own edits are
// carried over, so that every other field shows what is true now.
function askAgain(source, { dialog: markup, changes }) {
  const edits = [...(source.elements ?? [])].filter(isEdited);
  const opened = [...source.querySelectorAll("details")].map(({ open }) => open);
  dialog.innerHTML = markup;
  const form = dialog.querySelector("form");
  for (const edit of edits) {
    const same = [...form.elements].find(({ name, value }) => name === edit.name && (!isTick(edit) || value === edit.value));
    if (same && !isTick(edit) && same.defaultValue !== edit.defaultValue) {
      changes.push(worded(form, { field: same.name, detail: `it now reads “${same.defaultValue}”, which yours would replace.` }));
    }
    if (same) Object.assign(same, isTick(edit) ? { checked: edit.checked } : { value: edit.value });
  }
  form.querySelectorAll("details").forEach((each, index) => (each.open ||= opened[index]));
  const possible = form.querySelector("footer button:not([data-close])");
  const note = element(
    "div",
    "changed note warn",
    element("b", "", "▲ Nothing was done, because this has changed:"),
    element("ul", "", ...changes.map((each) => element("li", "", each))),
    possible ? "Send it again only if it is still right." : "",
  );
  Object.assign(note, { tabIndex: -1, role: "alert" });
  form.querySelector("footer").prepend(note);
  htmx.process(dialog);
  showDialog();
  form.dispatchEvent(new Event("input")); // Its previews follow what was carried over.
  note.focus(); // A second Enter must not confirm what has not been read.
}

function isEdited(control) {
  if (isTick(control)) return control.checked !== control.defaultChecked;
  if (control.options) return control.selectedIndex !== Math.max(0, [...control.options].findIndex((each) => each.defaultSelected));
  return control.value !== control.defaultValue && control.matches("input, textarea");
}

function showDialog() {
  showWhatApplies(dialog.querySelector("form"));
  if (!dialog.open) dialog.showModal();
}

// A part marked data-when="outcome=declined" is shown, and sent, only while one of its conditions holds.
function showWhatApplies(form) {
  for (const part of form.querySelectorAll("[data-when]")) {
    const values = new FormData(form);
    part.disabled = !part.dataset.when.split(" ").some((test) => {
      const [name, value] = test.split("=");
      return values.get(name) === decodeURIComponent(value);
    });
  }
}

let edited = false;
body.addEventListener("input", ({ target }) => {
  if (target.form) showWhatApplies(target.form);
  edited ||= Boolean(target.closest("[data-keep]"));
});
body.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
  if (detail.xhr.getResponseHeader("HX-Redirect")) edited = false;
});
addEventListener("beforeunload", (event) => edited && event.preventDefault());

body.addEventListener("htmx:afterSwap", ({ detail }) => {
  if (detail.target === dialog) showDialog();
  const missing = dialog.querySelector("[data-missing]")?.dataset.missing.split(" ") ?? [];
  for (const control of dialog.querySelectorAll("[name]")) {
    control.toggleAttribute("data-needed", missing.includes(control.name));
  }
});

body.addEventListener("done", ({ detail, target }) => {
  if (dialog.contains(target)) dialog.close();
  toast(detail.value);
});
dialog.addEventListener("click", ({ target }) => target.closest("[data-close]") && dialog.close());
dialog.addEventListener("close", () => dialog.open || dialog.replaceChildren());
