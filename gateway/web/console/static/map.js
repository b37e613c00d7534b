// The map. With no tiles, a grid of latitude and longitude and rings around each incident give the lie of the land.

import { ask, element } from "./common.js";
import { addLayers } from "./map_layers.js";

const METERS_PER_NM = 1852;
const RINGS_NM = [10, 25, 50];
const GRID_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800];

const box = document.getElementById("map");
const map = L.map(box, { attributionControl: false, zoomSnap: 0.25, minZoom: 3, maxZoom: 16 });
const [grid, places] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
map.zoomControl.setPosition("bottomright");
const NauticalScale = L.Control.Scale.extend({
  _updateMetric(mostMeters) {
    const most = mostMeters / METERS_PER_NM;
    const nm = this._getRoundNum(most * 100) / 100;
    this._updateScale(this._mScale, `${nm} nm`, nm / most);
  },
});
new NauticalScale({ imperial: false, position: "bottomright" }).addTo(map);
if (box.dataset.tiles) {
  L.tileLayer(box.dataset.tiles).addTo(map);
  // Leaflet takes strings as markup, so every label here is made as an element.
  const credit = element("span", "", box.dataset.attribution).outerHTML;
  L.control.attribution({ prefix: false }).addAttribution(credit).addTo(map);
}

function label(at, kind, ...content) {
  const icon = L.divIcon({ className: `map-label ${kind}`, html: element("div", "", ...content), iconSize: [0, 0] });
  return L.marker(at, { icon, interactive: false, keyboard: false, zIndexOffset: kind.includes("place") ? 1000 : 0 });
}

const line = (points, className) => L.polyline(points, { className, interactive: false });

function angle(minutes, sides) {
  const size = Math.abs(minutes);
  return `${Math.floor(size / 60)}°${String(size % 60).padStart(2, "0")}′${sides[Number(minutes < 0)]}`;
}

function drawGrid() {
  const view = map.getBounds();
  const [south, north, west, east] = [view.getSouth(), view.getNorth(), view.getWest(), view.getEast()];
  const step = GRID_MINUTES.find((each) => ((north - south) * 60) / each < 7) ?? GRID_MINUTES.at(-1);
  grid.clearLayers();
  for (let at = Math.ceil((south * 60) / step) * step; at < north * 60; at += step) {
    line([[at / 60, west], [at / 60, east]], "grid-line").addTo(grid).bringToBack();
    label([at / 60, west], "", `\u00a0${angle(at, "NS")}`).addTo(grid);
  }
  for (let at = Math.ceil((west * 60) / step) * step; at < east * 60; at += step) {
    line([[south, at / 60], [north, at / 60]], "grid-line").addTo(grid).bringToBack();
    label([north, at / 60], "", `\u00a0${angle(at, "EW")}`).addTo(grid);
  }
}

function aircraftButton({ name, state, tone, mark, leg, flying }) {
  const speed = flying?.knots ? ` · ${Math.round(flying.knots)} kt` : "";
  const button = element("button", `badge ${tone}`, `${mark} ${name} · ${state}${speed}${leg ? ` · ${leg.label}` : ""}`);
  button.dataset.aircraft = name;
  button.setAttribute("hx-get", `/aircraft/status?${new URLSearchParams({ name })}`);
  button.setAttribute("hx-target", "#dialog");
  return button;
}

function drawPlaces({ incidents, aircraft }) {
  const focused = document.activeElement.dataset.aircraft;
  places.clearLayers();
  for (const { at, label: text } of incidents) {
    for (const nm of RINGS_NM) {
      L.circle(at, { radius: nm * METERS_PER_NM, className: "ring", interactive: false }).addTo(places);
      label([at[0] - nm / 60, at[1]], "", `${nm} nm`).addTo(places);
    }
    label(at, "place scene", element("span", "badge bad", text)).addTo(places);
  }
  // Aircraft that are based together share one mark, so that none hides another.
  for (const together of Map.groupBy(aircraft.filter(({ flying }) => !flying), ({ at }) => at.map((each) => each.toFixed(1)).join()).values()) {
    label(together[0].at, "place", ...together.map(aircraftButton)).addTo(places);
  }
  for (const each of aircraft.filter(({ flying }) => flying)) {
    const { track } = each.flying;
    const mark = label(each.at, track === null ? "place" : "place flying", aircraftButton(each)).addTo(places);
    mark.getElement().style.setProperty("--track", `${track}deg`);
  }
  for (const { at, leg } of aircraft) if (leg) line([at, leg.to], "leg").addTo(places);
  htmx.process(box);
  if (focused) box.querySelector(`[data-aircraft="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  spreadLabels();
}

// A label that would cover another, or a place's mark, moves down until it is clear.
function spreadLabels() {
  const labels = [...box.querySelectorAll(".place.scene > *"), ...box.querySelectorAll(".place:not(.scene) > *")];
  const taken = labels.map((each) => each.parentElement.getBoundingClientRect()).map(({ x, y }) => new DOMRect(x - 6, y - 6, 12, 12));
  taken.push(...[...box.querySelectorAll("#map:not(.crowded) .site-mark b")].map((each) => each.getBoundingClientRect()));
  for (const each of labels) {
    each.style.translate = "";
    const at = each.getBoundingClientRect();
    const top = at.y;
    const covered = () => taken.find((other) => at.left < other.right && other.left < at.right && at.top < other.bottom && other.top < at.bottom);
    for (let other = covered(); other; other = covered()) at.y = other.bottom + 2;
    each.style.translate = `0 ${at.y - top}px`;
    taken.push(at);
  }
}

let known = await (await ask("/map/places")).json();
const zones = (await (await ask("/map/zones")).json()).map(({ name, outline }) => ({
  name,
  shape: L.geoJSON(outline, { className: "zone", interactive: false }),
}));

function frame(hash = location.hash) {
  const incident = known.incidents.find(({ id }) => `#${id}` === hash);
  const points = [...known.incidents, ...known.aircraft].map(({ at }) => at);
  const all = zones.reduce((bounds, { shape }) => bounds.extend(shape.getBounds()), L.latLngBounds(points));
  if (incident) map.fitBounds(L.latLng(incident.at).toBounds(64 * METERS_PER_NM));
  else if (all.isValid()) map.fitBounds(all, { paddingTopLeft: [70, 50], paddingBottomRight: [Math.min(280, box.clientWidth / 2), 50], maxZoom: 11, animate: false });
  else map.setView([37.2, -119.5], 6);
}

map.on("moveend", drawGrid).on("moveend", spreadLabels);
// Alerts take their room from the map. It is framed again, unless someone has chosen a view.
let touched = false;
for (const name of ["pointerdown", "wheel", "keydown"]) box.addEventListener(name, () => (touched = true), true);
new ResizeObserver(() => map.invalidateSize({ animate: false }) && (touched || frame())).observe(box);
frame();
for (const { name, shape } of zones) {
  const bounds = shape.addTo(map).getBounds();
  label([bounds.getNorth(), bounds.getCenter().lng], "zone-name", name).addTo(map);
}
drawPlaces(known);
addEventListener("hashchange", () => frame());
document.addEventListener("refreshed", async () => {
  const latest = await ask("/map/places").then((reply) => reply.json(), () => known);
  if (JSON.stringify(latest) === JSON.stringify(known)) return;
  const fresh = latest.incidents.filter(({ at }) => !known.incidents.some((each) => `${each.at}` === `${at}`));
  drawPlaces((known = latest));
  if (fresh.some(({ at }) => !map.getBounds().pad(-0.1).contains(at))) frame("");
});
await addLayers(map, spreadLabels);
