// Street tiles under the map. Nothing is fetched until the reader asks for them.

/** Web Mercator, with the world one unit wide and north up. */
function mercator(lon, lat) {
  const clipped = Math.max(-89, Math.min(89, lat));
  return [lon / 360 + 0.5, Math.asinh(Math.tan((clipped * Math.PI) / 180)) / (2 * Math.PI) - 0.5];
}

/** The tiles that cover a view of the map. */
function tileImages({ at, pixels, west, east, south, north }) {
  if (!byId("tiles").checked) return [];
  const zoom = Math.max(0, Math.min(18, Math.round(Math.log2(pixels / 256))));
  const count = 2 ** zoom;
  const images = [];
  for (let x = Math.floor(west * count); x < Math.min(east, west + 1) * count; x++) {
    for (let y = Math.max(0, Math.floor(-north * count)); y < Math.min(1, -south) * count; y++) {
      const parts = { z: zoom, x: ((x % count) + count) % count, y };
      const href = byId("tile-address").value.replace(/\{([xyz])\}/g, (_, part) => parts[part]);
      const [left, top] = at({ x: x / count, y: -y / count });
      images.push(svg("image", { href, x: left, y: top, width: pixels / count, height: pixels / count, opacity: 0.55 }));
    }
  }
  return images;
}

function startTiles(redraw) {
  byId("tiles").onchange = byId("tile-address").onchange = () => {
    byId("tile-source").hidden = !byId("tiles").checked;
    byId("tile-credit").hidden = !byId("tile-address").value.includes("openstreetmap");
    redraw();
  };
}
