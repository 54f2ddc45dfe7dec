// What the map shows: its middle `x` and `y` in Web Mercator, and the `pixels` that the whole world would be wide.

const mapView = { x: 0, y: 0, pixels: 1 };
const MOST_PIXELS = 256 * 2 ** 20;
const DRAG_PIXELS = 4;

/** The view in a frame of this size: its edges, and `at`, which turns a place into pixels. */
function framedView(width = byId("map").clientWidth, height = byId("map").clientHeight, middle = mapView) {
  const { x, y, pixels } = middle;
  const [across, up] = [width / 2 / pixels, height / 2 / pixels];
  return {
    ...{ pixels, width, west: x - across, east: x + across, south: y - up, north: y + up },
    at: (place) => [width / 2 + (place.x - x) * pixels, height / 2 - (place.y - y) * pixels],
    holds: (place) => Math.abs(place.x - x) < across && Math.abs(place.y - y) < up,
  };
}

/** A view in which the places take up this share of the frame. */
function viewAround(places, share = 0.9, frame = "map") {
  const { clientWidth, clientHeight } = byId(frame);
  const [[west, east], [south, north]] = ["x", "y"].map((part) => {
    const sorted = Float64Array.from(places, (place) => place[part]).sort();
    return [sorted[0] ?? 0, sorted.at(-1) ?? 0];
  });
  const pixels = share / Math.max((east - west) / clientWidth, (north - south) / clientHeight, 1e-7);
  return { x: (west + east) / 2, y: (south + north) / 2, pixels };
}

const zoomedView = (factor) => ({ pixels: Math.min(Math.max(mapView.pixels * factor, 256), MOST_PIXELS) });

/** Calls `show` with the view that the reader drags the map to. A press that hardly moves stays a click. */
function onMapDrag(show) {
  const map = byId("map");
  let press = null;
  map.onpointerdown = ({ button, clientX, clientY }) => (press = button ? null : { clientX, clientY, ...mapView });
  map.onpointermove = ({ buttons, pointerId, clientX, clientY }) => {
    if (!press || !buttons) return void (press = null);
    const [across, down] = [clientX - press.clientX, clientY - press.clientY];
    if (!map.hasPointerCapture(pointerId) && Math.hypot(across, down) < DRAG_PIXELS) return;
    map.setPointerCapture(pointerId);
    show({ x: press.x - across / press.pixels, y: press.y + down / press.pixels });
  };
}
