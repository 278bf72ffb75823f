// A chosen landmark on the map: its radius, the sectors that hold water, and where that lies.

const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const INK = "#7a2a00";

function sectorsOf(landmark) {
  return (landmark.sectors ?? []).map(([name, share, distanceM, bearing, area, distance]) => (
    { name, share, distanceM, bearing, area, distance }
  ));
}

// Return the place at some distance and bearing, along a great circle.
function travel(from, distanceM, bearing) {
  const rad = Math.PI / 180;
  const lat = from.lat * rad, arc = distanceM / L.Projection.SphericalMercator.R;
  const sinLat = Math.sin(lat) * Math.cos(arc) + Math.cos(lat) * Math.sin(arc) * Math.cos(bearing * rad);
  const east = Math.sin(bearing * rad) * Math.sin(arc) * Math.cos(lat);
  const turn = Math.atan2(east, Math.cos(arc) - Math.sin(lat) * sinLat);
  return L.latLng(Math.asin(sinLat) / rad, from.lng + turn / rad);
}

function arcOf(centre, radiusM, from, to) {
  const steps = Math.ceil((to - from) / 3);
  return Array.from({ length: steps + 1 }, (_, at) => travel(centre, radiusM, from + ((to - from) * at) / steps));
}

// A method with no radius has its sectors drawn a little past their water.
function reachOf(landmark, radiusM) {
  return radiusM || 1.5 * Math.max(0, ...sectorsOf(landmark).map((sector) => sector.distanceM)) || 200;
}

function sectorLayer(landmark, radiusM, words) {
  const centre = landmark.place, reachM = reachOf(landmark, radiusM), halos = [], layers = [];
  const addLine = (points, style) => {
    halos.push(L.polyline(points, { color: "#fff", weight: style.weight + 2, opacity: 0.8, interactive: false }));
    layers.push(L.polyline(points, { color: INK, interactive: false, ...style }));
  };
  if (radiusM) addLine(arcOf(centre, radiusM, 0, 360), { weight: 1.5, dashArray: "5 5", className: "radius" });
  sectorsOf(landmark).forEach((sector, at) => {
    const axis = 45 * COMPASS.indexOf(sector.name);
    const wedge = [centre, ...arcOf(centre, reachM, axis - 22.5, axis + 22.5), centre];
    addLine(wedge, { weight: at ? 1 : 3, className: `sector ${sector.name}` });
    const middle = travel(centre, sector.distanceM, sector.bearing);
    if (at === 0) addLine([centre, middle], { weight: 2, dashArray: "1 5" });
    layers.push(L.circleMarker(middle, { radius: 3.5, color: "#fff", weight: 1.5, fillColor: INK, fillOpacity: 1, interactive: false }));
    if (at === 0 || !narrowScreen.matches) {
      const icon = L.divIcon({ html: span("sector-area", words[sector.area]), className: "", iconSize: [0, 0] });
      layers.push(L.marker(travel(centre, reachM * 1.02, axis), { icon, interactive: false, keyboard: false }));
    }
  });
  return L.layerGroup([...halos, ...layers]);
}
