// The map's landing zones, hospitals and weather stations. Their names show once few enough are in view to read.

import { ask, element } from "./common.js";

const MOST_NAMED = 14;
const SYMBOLS = { hospital: "H", landing_zone: "LZ", rendezvous: "RV" };

function marker({ at, name, about }, className, symbol) {
  const html = element("div", "", element("b", className, symbol), element("span", "name", name));
  const icon = L.divIcon({ className: "map-label site-mark", html, iconSize: [0, 0] });
  const popup = element("div", "", element("b", "", name), ...about.map((each) => element("div", "", each)));
  return L.marker(at, { icon, keyboard: false }).bindPopup(popup);
}

export async function addLayers(map, onChange) {
  const layers = { "Landing zones": L.layerGroup(), Hospitals: L.layerGroup(), Weather: L.layerGroup() };
  const control = L.control.layers(null, null, { collapsed: false, position: "topright" });
  const listed = new Set();
  const drawn = new Map();

  function nameIfFew() {
    const shown = Object.values(layers).filter((each) => map.hasLayer(each)).flatMap((each) => each.getLayers());
    const inView = shown.filter((each) => map.getBounds().contains(each.getLatLng()));
    map.getContainer().classList.toggle("crowded", inView.length > MOST_NAMED);
    onChange();
  }

  // Only what has changed is drawn again, so that an open popup stays open.
  async function refresh() {
    const latest = await ask("/map/sites").then((reply) => reply.json(), () => ({ places: null, weather: [] }));
    const wanted = new Map([...(latest.places ?? []), ...latest.weather].map((each) => [JSON.stringify(each), each]));
    for (const [key, { layer, mark }] of drawn) {
      if (wanted.has(key) || (!latest.places && layer !== layers.Weather)) continue;
      layer.removeLayer(mark);
      drawn.delete(key);
    }
    for (const [key, site] of wanted) {
      if (drawn.has(key)) continue;
      const title = site.tone ? "Weather" : site.kind === "hospital" ? "Hospitals" : "Landing zones";
      const mark = site.tone ? marker(site, `badge ${site.tone}`, site.category ?? "?") : marker(site, site.kind, SYMBOLS[site.kind]);
      drawn.set(key, { layer: layers[title].addLayer(mark), mark });
      if (listed.has(title)) continue;
      if (!listed.size) control.addTo(map);
      listed.add(title);
      control.addOverlay(layers[title].addTo(map), title);
    }
    nameIfFew();
  }

  map.on("moveend overlayadd overlayremove", nameIfFew);
  document.addEventListener("refreshed", refresh);
  await refresh();
}
