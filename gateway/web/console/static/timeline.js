// The timeline's players. A recording is fetched, and so logged, only when someone plays it.

import { ask, duration, element, setText } from "./common.js";

const ALTERED = "■ ALTERED. This recording or its transcript is not what was sealed when the call ended. Do not rely on it.";
const nonce = document.getElementById("timeline-script").nonce;
const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const colors = () => ({
  cursorColor: color("--text"),
  splitChannels: ["--ours", "--accent"].map((name) => ({ waveColor: color(name), progressColor: color("--good") })),
});

// Which lines and transcripts show is left to the style sheet, so that it cannot differ from the boxes.
const ready = new WeakSet();
function setUpPlayers() {
  for (const media of document.querySelectorAll(".player audio")) {
    if (!ready.has(media)) setUp(media.closest(".player"));
    ready.add(media);
  }
}
setUpPlayers();
document.addEventListener("refreshed", setUpPlayers);

function setUp(player) {
  const url = `/calls/${player.dataset.call}`;
  const [media, button, speed] = ["audio", "[data-play]", "[data-speed]"].map((each) => player.querySelector(each));
  const fail = (error) => player.querySelector(".problems").replaceChildren(element("p", "", error.message));
  let seconds = 0;
  let loading = null;

  const drawing = ask(`${url}/peaks`)
    .then((reply) => reply.json())
    .then((outline) => {
      seconds = outline.seconds;
      const wave = WaveSurfer.create({
        container: player.querySelector("[data-wave]"),
        media,
        peaks: outline.peaks,
        duration: seconds,
        height: 40,
        barWidth: 2,
        barGap: 1,
        cursorWidth: 2,
        cspNonce: nonce,
        ...colors(),
      });
      wave.on("interaction", playFrom);
      document.addEventListener("themed", () => wave.setOptions(colors()));
      follow();
      return new Promise((resolve) => wave.once("ready", resolve));
    })
    .catch(fail);

  async function load() {
    const [reply] = await Promise.all([ask(`${url}/recording`), drawing]);
    if (reply.headers.get("Rotorcall-Seal") === "altered" && !player.querySelector("[data-altered]")) {
      const warning = element("p", "note bad", ALTERED);
      warning.setAttribute("role", "alert");
      warning.dataset.altered = "";
      media.after(warning);
    }
    const sound = await reply.blob();
    await new Promise((resolve, reject) => {
      media.addEventListener("loadedmetadata", resolve, { once: true });
      media.addEventListener("error", () => reject(new Error("The recording cannot be played.")), { once: true });
      media.src = URL.createObjectURL(sound);
    });
  }

  async function playFrom(offset) {
    try {
      await (loading ??= load());
    } catch (error) {
      loading = null;
      return fail(error);
    }
    for (const other of document.querySelectorAll("audio")) if (other !== media) other.pause();
    player.querySelector(".problems").replaceChildren();
    if (offset !== undefined) media.currentTime = offset;
    media.playbackRate = Number(speed.value);
    await media.play().catch((error) => error.name === "AbortError" || fail(error));
  }

  function follow() {
    setText(player.querySelector("[data-position]"), `${duration(media.currentTime)} / ${duration(seconds)}`);
    if (!loading) return;
    const list = player.querySelector(`[data-transcript="${player.querySelector("[data-full]:checked") ? "full" : "live"}"]`);
    const line = [...list.querySelectorAll(".line")].findLast((each) => each.dataset.offset <= media.currentTime + 0.01);
    if (line?.hasAttribute("aria-current")) return;
    player.querySelector("[aria-current]")?.removeAttribute("aria-current");
    line?.setAttribute("aria-current", "true");
    if (line && !list.matches(":hover")) list.scrollTop = line.offsetTop - list.clientHeight / 2;
  }

  player.addEventListener("click", ({ target }) => {
    const line = target.closest("[data-offset]");
    if (line) playFrom(Number(line.dataset.offset));
  });
  button.addEventListener("click", () => (media.paused ? playFrom() : media.pause()));
  speed.addEventListener("change", () => (media.playbackRate = Number(speed.value)));
  media.addEventListener("timeupdate", follow);
  for (const name of ["play", "pause"]) media.addEventListener(name, () => setText(button, media.paused ? "Play" : "Pause"));
}
