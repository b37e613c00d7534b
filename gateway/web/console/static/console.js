// What every signed-in page runs.

import "./forms.js";
import "./keys.js";
import "./listen.js";
import "./live.js";
import "./view.js";

document.getElementById("theme").addEventListener("click", () => {
  const root = document.documentElement;
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
  document.dispatchEvent(new Event("themed"));
});

const scenario = document.getElementById("scenario");
if (scenario) {
  const describe = () => {
    document.getElementById("scenario-about").textContent = scenario.selectedOptions[0].dataset.about;
  };
  scenario.addEventListener("change", describe);
  describe();
}
