// Maps, drawn by Leaflet: the routes, marks on them, and names wherever they cover no mark and no other name.

const MOST_NAMES = 12;
const isPlaced = (stop) => stop.lat !== null;

const routeWays = data.ways.routes.map((ways) =>
  ways.map((steps) => {
    const points = [];
    for (let at = 0, east = 0, north = 0; at < steps.length; at += 2) {
      [east, north] = [east + steps[at], north + steps[at + 1]];
      points.push([north * data.ways.degrees, east * data.ways.degrees]);
    }
    return points;
  }),
);

/** A network across the 180th meridian stays in one piece. */
const meridian = stops.find(isPlaced)?.lon ?? 0;
const nearMeridian = ([lat, lon]) => [lat, lon - 360 * Math.round((lon - meridian) / 360)];
const positionOf = (stop) => nearMeridian([stop.lat, stop.lon]);

class NetworkMap {
  constructor(id, more = {}) {
    const calm = { zoomAnimation: false, fadeAnimation: false, markerZoomAnimation: false, inertia: false };
    this.map = L.map(id, { preferCanvas: true, zoomSnap: 0.25, maxZoom: 19, ...calm, ...more }).setView([0, 0], 1);
    this.map.attributionControl.setPrefix(false);
    this.ways = routeWays.map((ways) =>
      L.polyline(
        ways.map((way) => way.map(nearMeridian)),
        { interactive: false },
      ).addTo(this.map),
    );
    [this.marks, this.badges] = [[], []];
    this.layer = L.layerGroup().addTo(this.map);
    this.placed = L.layerGroup().addTo(this.map);
    this.map.on("moveend", () => this.layOut());
    new ResizeObserver(([{ contentRect }]) => contentRect.width && this.map.invalidateSize()).observe(byId(id));
  }

  fit(positions, maxZoom = 16) {
    this.map.invalidateSize();
    const padding = this.map.getSize().multiplyBy(0.1);
    if (positions.length) this.map.fitBounds(positions, { padding, maxZoom, animate: false });
  }

  /** These routes stand out from the others. With none, all are alike. */
  stress(stressed) {
    for (const route of routes) {
      const [weight, opacity] = !stressed.length
        ? [routes.length > 30 ? 1.5 : 2.5, 0.6]
        : stressed.includes(route)
          ? [3.5, 0.95]
          : [1.5, 0.45];
      const isGrey = stressed.length && !stressed.includes(route);
      this.ways[route.index].setStyle({ color: isGrey ? COLOUR.before : route.colour, weight, opacity });
    }
    for (const route of stressed) this.ways[route.index].bringToFront();
  }

  /**
   * A mark has a `stop`, a `size`, `content`, a `tip`, a `name`, and may have an `onclick`.
   * A `badge` is a mark that stands beside its stop, if there is room or if it `isChosen`.
   */
  draw(marks, badges = [], walk = []) {
    [this.marks, this.badges] = [marks, badges].map((some) => some.filter(({ stop }) => isPlaced(stop)));
    this.layer.clearLayers();
    if (walk.length)
      L.polyline(walk.map(nearMeridian), { color: COLOUR.ink, weight: 4, dashArray: "1 7" }).addTo(this.layer);
    this.layOut();
  }

  put({ stop, size, content, tip, onclick }, offset, zIndexOffset) {
    const iconAnchor = offset.map((pixels) => size / 2 - pixels);
    const icon = L.divIcon({ html: content, className: "mark", iconSize: [size, size], iconAnchor });
    content.dataset.tip = tip;
    L.marker(positionOf(stop), { icon, keyboard: false, zIndexOffset })
      .on("click", () => onclick?.())
      .addTo(this.placed);
  }

  /** The first marks come first, then the badges and the names, and then what fits of the other marks. */
  layOut() {
    this.placed.clearLayers();
    const frame = L.bounds([0, 0], this.map.getSize());
    const middle = ({ stop }) => this.map.latLngToContainerPoint(positionOf(stop));
    const around = ({ x, y }, width, height) =>
      L.bounds([x - width / 2, y - height / 2], [x + width / 2, y + height / 2]);
    const inView = this.marks.filter((mark) => frame.contains(middle(mark)));
    const isClear = (mark, at) =>
      inView.slice(0, at).every((other) => middle(other).distanceTo(middle(mark)) > (other.size + mark.size) / 2);
    const leading = inView.slice(0, MOST_NAMES).filter(isClear);
    const taken = leading.map((mark) => around(middle(mark), mark.size, mark.size));
    for (const mark of leading) this.put(mark, [0, 0], -10 * mark.size);
    /** The first of some offsets at which a box covers nothing, or at least nothing of those from `since` on. */
    function freeSide(mark, sides, width, height, since = 0) {
      const boxOf = (side) => around(middle(mark).add(side), width, height);
      const side = sides.find(
        (each) => frame.contains(boxOf(each)) && !taken.slice(since).some((other) => other.overlaps(boxOf(each))),
      );
      if (side) taken.push(boxOf(side));
      return side;
    }
    const write = (mark) => {
      const words = shortened(mark.name, 24);
      const [width, height] = [textWidth(words) + 6, 16];
      const [across, down] = [(width + mark.size) / 2 + 1, (height + mark.size) / 2 + 1];
      const corners = [1, -1].flatMap((x) => [1, -1].map((y) => [x * across, y * down]));
      const side = freeSide(mark, [[0, down], [across, 0], [-across, 0], [0, -down], ...corners], width, height);
      if (!side) return;
      const iconAnchor = [width / 2 - side[0], height / 2 - side[1]];
      const icon = L.divIcon({ html: named(words), className: "map-name", iconSize: [width, height], iconAnchor });
      L.marker(positionOf(mark.stop), { icon, interactive: false, keyboard: false }).addTo(this.placed);
    };
    const [busiest, ...others] = leading;
    if (busiest) write(busiest);
    const afterMarks = leading.length;
    for (const badge of this.badges) {
      const own = this.marks.find((mark) => mark.stop === badge.stop)?.size ?? 0;
      const [up, step] = [-(own + badge.size) / 2 - 1, badge.size + 1];
      const row = [0, 1, -1].map((place) => [place * step, up]);
      const sides = [...row, ...row.map(([x]) => [x, up - step]), [up, 0], [-up, 0]];
      const isFirst = badge.isChosen || this.badges.find(({ stop }) => stop === badge.stop) === badge;
      const side =
        freeSide(badge, sides, badge.size, badge.size) ??
        (isFirst && freeSide(badge, sides, badge.size, badge.size, afterMarks));
      if (side || badge.isChosen) this.put(badge, side || sides[0], badge.isChosen ? 2000 : 1000);
    }
    others.forEach(write);
    for (const mark of inView.slice(MOST_NAMES)) {
      if (freeSide(mark, [[0, 0]], mark.size + 4, mark.size + 4)) this.put(mark, [0, 0], -500);
    }
  }

  /** Nothing is fetched until the reader asks. */
  showTiles(address) {
    this.tiles?.remove();
    const credit = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap contributors</a>';
    const attribution = address?.includes("openstreetmap") ? credit : "";
    this.tiles = address && L.tileLayer(address, { opacity: 0.55, maxZoom: 19, attribution }).addTo(this.map);
  }
}
