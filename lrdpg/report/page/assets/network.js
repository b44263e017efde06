// The network: from a view to a scene, and from that to SVG in the style of report/drawing.py.
//
// A view is { network, level, clusters, colourOf, open, found }. `clusters` is the level's table, `open` a
// cluster or null, and `found` a node's row or null.
//
// A scene is { discs, edges, opacity, mostNames, mainNames, titles, legend, caption }. A disc is { x, y,
// radius, cluster, colour, name, isSquare, isFaded, isFound }, and the first discs are the first to be named.
// An edge is { from, to, width }, between discs. An entry of the legend is { colour, text }.

const [WIDTH, HEIGHT, FOOT] = [920, 640, 62];
const [INK, MUTED, BETWEEN_CLUSTERS, NO_CLUSTER] = ["#1c2430", "#5d6877", "#9aa3af", "#c3cad4"];
const FONTS = "Helvetica Neue,Helvetica,Arial,Liberation Sans,sans-serif";
const FONT_SIZE = 12;
const BEND = 0.1;
const [ALL_NAMED, FEWEST_NAMES, MOST_NAMES] = [120, 14, 30];
const ruler = document.createElement("canvas").getContext("2d");
const tenths = (value) => Math.round(10 * value) / 10;

function sceneOf(view) {
  const { network, level, open } = view;
  if (network.whole) return wholeScene(view);
  const picture = network.levels[level];
  const place = picture.items.length === 1 ? 0 : picture.items.indexOf(open);
  return place < 0 ? clusterScene(view) : coreScene(view, picture.cores[place]);
}

// A small graph. An open cluster is enlarged, and the others fade.
function wholeScene(view) {
  const picture = view.network.whole;
  const discs = picture.items.map((row, i) => ({ ...nodeDisc(view, row), ...placeOf(picture, i) }));
  const members = discs.filter((disc) => disc.cluster === view.open);
  const scene = { ...linesOfPicture(picture, discs), legend: legendEntries(view) };
  if (view.open === null || !members.length) {
    const main = Math.min(Math.max(2 * view.clusters.k, FEWEST_NAMES), MOST_NAMES);
    const titles = placedTitles(view, discs);
    const mostNames = discs.length <= ALL_NAMED ? ALL_NAMED : titles.length >= FEWEST_NAMES ? 0 : main;
    return { ...scene, titles, mostNames, mainNames: main };
  }
  const scale = zoomTo(discs, members, discs.length <= ALL_NAMED ? 1.6 : 5);
  for (const disc of discs) {
    disc.radius *= Math.sqrt(scale);
    disc.isFaded = disc.cluster !== view.open;
  }
  for (const edge of scene.edges) edge.width = tenths(edge.width * Math.sqrt(scale));
  const mostNames = members.length <= ALL_NAMED ? ALL_NAMED : MOST_NAMES;
  return { ...scene, mostNames, caption: `${subjectOf(view, view.open)} among its neighbours` };
}

// A large graph, with a disc for each cluster.
function clusterScene(view) {
  const picture = view.network.levels[view.level];
  const discs = picture.items.map((cluster, i) => {
    const leader = namesOf(view.network.nodes)[picture.cores[i].items[0]];
    // A name that is a number would read as a size.
    const names = {
      name: /^\d+$/.test(leader) ? `cluster ${cluster}` : `${cluster}: ${leader}`,
      number: String(cluster),
    };
    return { cluster, colour: view.colourOf(cluster), isFound: false, ...names, ...placeOf(picture, i) };
  });
  const titles = placedTitles(view, discs);
  return { ...linesOfPicture(picture, discs), titles, mostNames: 0, legend: legendEntries(view) };
}

function subjectOf({ clusters: { table } }, cluster) {
  const title = titleOf(rowOf(table, table.cluster.indexOf(cluster)));
  return `Cluster ${cluster}${title ? ` (${shortened(title, 60)})` : ""}`;
}

// One cluster of a large graph.
function coreScene(view, core) {
  const usual = Math.min(72 / core.items.length ** 0.45, 13);
  const degrees = core.items.map((row) => view.network.nodes.degree[row]);
  const median = [...degrees].sort((a, b) => a - b)[degrees.length >> 1] || 1;
  const discs = core.items.map((row, i) => {
    const radius = usual * Math.min(Math.max((degrees[i] / median) ** 0.3, 0.7), 1.8);
    return { ...nodeDisc(view, row), x: core.x[i], y: core.y[i], radius };
  });
  const edges = core.sources.map((source, i) => ({
    from: discs[source],
    to: discs[core.targets[i]],
    width: 0.9,
  }));
  relax(discs, edges);
  zoomTo(discs, discs, 90);
  const { table } = view.clusters;
  const size = table.size[table.cluster.indexOf(discs[0].cluster)] ?? view.network.total;
  const some = `${whole(discs.length)} of its ${counted(size, "node")}: the leading ones and those nearest to them`;
  const subject = discs[0].cluster === null ? "The network" : subjectOf(view, discs[0].cluster);
  const caption = `${subject}, with ${discs.length < size ? some : counted(size, "node")}`;
  const mostNames = discs.length <= 60 ? discs.length : MOST_NAMES;
  return {
    discs,
    edges,
    opacity: edges.length < 500 ? 0.6 : 0.4,
    mostNames,
    legend: { entries: [], total: 0 },
    caption,
  };
}

function nodeDisc({ network: { nodes }, level, colourOf, found }, row) {
  const [name, cluster] = [namesOf(nodes)[row], nodes[`level${level}`][row]];
  return {
    row,
    name,
    cluster,
    colour: colourOf(cluster),
    isSquare: nodes.side?.[row] === 1,
    isFound: nodes.node[row] === found?.node,
  };
}

function placeOf(picture, i) {
  return { x: picture.x[i], y: picture.y[i], radius: picture.radii[i] };
}

function linesOfPicture({ sources, targets, widths, opacity, caption }, discs) {
  const edges = sources.map((source, i) => ({
    from: discs[source],
    to: discs[targets[i]],
    width: widths[i],
  }));
  return { discs, edges, opacity, caption };
}

const largestRows = ({ table, mainland_rows }, most) =>
  [...mainland_rows].sort((a, b) => table.size[b] - table.size[a]).slice(0, most);

function legendEntries({ clusters, colourOf }) {
  const { k, islands, table } = clusters;
  const entry = (row) => {
    const [cluster, title] = [table.cluster[row], titleOf(rowOf(table, row))];
    const plain = `${k - islands <= 12 ? "cluster " : ""}${cluster}`;
    const name = title ? `${cluster}: ${shortened(title, 28)}` : plain;
    return { colour: colourOf(cluster), text: `${name} (${whole(table.size[row])})` };
  };
  return { entries: largestRows(clusters, 40).map(entry), total: k - islands, islands };
}

const darkened = (colour) =>
  colour.replace(/\w\w/g, (channel) => Math.floor(0.6 * parseInt(channel, 16)).toString(16).padStart(2, "0"));

// The largest clusters' names, each at the middle of its discs or a line off, where there is room.
function placedTitles({ clusters }, discs) {
  const placed = [];
  for (const row of clusters.table.name ? largestRows(clusters, 4 * MOST_NAMES) : []) {
    const title = titleOf(rowOf(clusters.table, row));
    const members = discs.filter((disc) => disc.cluster === clusters.table.cluster[row]);
    if (!title || !members.length || placed.length === MOST_NAMES) continue;
    const middle = (axis) => members.map((disc) => disc[axis]).sort((a, b) => a - b)[members.length >> 1];
    const [text, fill] = [shortened(title, 30), darkened(members[0].colour)];
    const half = (1.1 * textWidth(text, FONT_SIZE)) / 2;
    const x = Math.min(Math.max(middle("x"), half), WIDTH - half);
    const spot = [0, -1.3, 1.3]
      .map((lines) => ({ x, y: middle("y") + lines * FONT_SIZE, half, text, fill }))
      .find((each) => !placed.some((other) => touches(each, other, other.half + 2, 0.75 * FONT_SIZE)));
    if (spot) placed.push(spot);
  }
  return placed;
}

function pictureOf(scene) {
  const size = { width: WIDTH, height: HEIGHT + FOOT };
  const style = { "font-family": FONTS, "font-size": 11, fill: INK, role: "img", "aria-label": "Network" };
  const rim = tenths(Math.min(...scene.discs.map((disc) => disc.radius / 3), 1.2));
  const [names, shapes] = [placedNames(scene), scene.discs.map(shapeOf)];
  // Among many discs, a dark rim tells which one a name belongs to.
  if (scene.mostNames < scene.discs.filter((disc) => !disc.isFaded).length) {
    for (const { disc, inside } of names)
      if (!inside) shapes[scene.discs.indexOf(disc)].setAttribute("stroke", INK);
  }
  return svgElement(
    "svg",
    { ...size, viewBox: `0 0 ${size.width} ${size.height}`, ...style },
    svgElement("rect", { ...size, fill: "#fff" }),
    // An inner <svg> clips what a zoom has moved out of the frame.
    svgElement(
      "svg",
      { width: WIDTH, height: HEIGHT },
      svgElement("g", { class: "edges", fill: "none" }, curvesOf(scene)),
      svgElement("g", { class: "discs", stroke: "#fff", "stroke-width": rim }, shapes.reverse()),
      scene.discs.filter((disc) => disc.isFound).map(ringOf),
      textsOf(names, scene.titles),
    ),
    legendOf(scene.legend),
    svgElement("text", { class: "caption", x: 24, y: size.height - 8, fill: MUTED }, scene.caption),
  );
}

// One path for each style, since thousands of elements would make the page and its downloads slow.
function curvesOf({ edges, opacity }) {
  const styles = new Map();
  for (const { from, to, width } of edges) {
    const colour = from.cluster === to.cluster ? from.colour : BETWEEN_CLUSTERS;
    const strength = from.isFound || to.isFound ? 1 : from.isFaded && to.isFaded ? opacity / 5 : opacity;
    const key = `${colour} ${strength} ${width}`;
    if (!styles.has(key)) styles.set(key, { colour, strength, width, steps: [] });
    const control = [
      (from.x + to.x) / 2 + BEND * (to.y - from.y),
      (from.y + to.y) / 2 - BEND * (to.x - from.x),
    ];
    styles.get(key).steps.push(`M${[from.x, from.y].map(tenths)}Q${[...control, to.x, to.y].map(tenths)}`);
  }
  const isInside = (style) => style.colour !== BETWEEN_CLUSTERS;
  return [...styles.values()]
    .sort((a, b) => a.strength - b.strength || isInside(a) - isInside(b))
    .map(({ colour, strength, width, steps }) =>
      svgElement("path", {
        stroke: colour,
        "stroke-opacity": strength,
        "stroke-width": width,
        d: steps.join(""),
      }),
    );
}

function shapeOf({ x, y, radius, colour, isSquare, isFaded }, number) {
  const style = { fill: colour, opacity: isFaded ? 0.18 : false, "data-disc": number };
  if (!isSquare) return svgElement("circle", { cx: tenths(x), cy: tenths(y), r: tenths(radius), ...style });
  const side = tenths(1.7 * radius);
  return svgElement("rect", {
    x: tenths(x - side / 2),
    y: tenths(y - side / 2),
    width: side,
    height: side,
    ...style,
  });
}

function ringOf({ x, y, radius }) {
  const style = { fill: "none", stroke: INK, "stroke-width": 2, "pointer-events": "none" };
  return svgElement("circle", {
    class: "ring",
    cx: tenths(x),
    cy: tenths(y),
    r: tenths(radius + 3),
    ...style,
  });
}

function textWidth(text, size) {
  ruler.font = `${size}px ${FONTS}`;
  return ruler.measureText(text).width;
}

// At its end, but for the `last` few letters.
function shortened(text, most, last = 0) {
  const letters = [...showable(text)];
  if (letters.length <= most) return letters.join("");
  const [start, end] = [letters.slice(0, most - 1 - last), letters.slice(letters.length - last)];
  return `${start.join("").trimEnd()}…${end.join("")}`;
}

// An id of one word loses its middle, as it is the ends that differ.
const shortName = (name) => shortened(name, 22, name.includes(" ") ? 0 : 7);

// Whether a line of text at a spot touches a box.
const touches = (spot, { x, y }, across, up) =>
  Math.abs(spot.x - x) < spot.half + across && Math.abs(spot.y - y) < FONT_SIZE / 2 + up;

// Each name goes on its disc if it fits, or else beside it where it covers least and no other name.
function placedNames({ discs, mostNames, mainNames = FEWEST_NAMES, titles = [] }) {
  const visible = discs.filter((disc) => !disc.isFaded);
  const wanted = [...visible.filter((disc) => disc.isFound), ...visible.filter((disc) => !disc.isFound)];
  const placed = [];
  const isFree = (spot) =>
    Math.abs(spot.x - WIDTH / 2) <= WIDTH / 2 - spot.half &&
    Math.abs(spot.y - HEIGHT / 2) <= (HEIGHT - FONT_SIZE) / 2 &&
    ![...titles, ...placed].some((other) => touches(spot, other, other.half + 2, FONT_SIZE / 2));
  const covered = (spot) =>
    visible.reduce(
      (sum, disc) => sum + disc.radius * touches(spot, disc, 0.7 * disc.radius, 0.7 * disc.radius),
      0,
    );
  wanted.forEach((disc, place) => {
    const { x, y, radius, name, number, isFound } = disc;
    const fits = (text) => Math.max(textWidth(text, FONT_SIZE) / 2, 7) <= radius - 0.5;
    // A cluster's disc that has no room for its name shows its number.
    const text =
      number === undefined ? place < mostNames && shortName(name) : [shortName(name), number].find(fits);
    if (!text) return;
    const [half, inside] = [textWidth(text, FONT_SIZE) / 2, fits(text)];
    const [across, up] = [radius + half + 2 + 3 * isFound, radius + FONT_SIZE / 2 + 1 + 3 * isFound];
    const shifts = inside
      ? [[0, 0]]
      : [
          [0, -up],
          [0, up],
          [across, 0],
          [-across, 0],
        ];
    const spots = shifts
      .map(([dx, dy]) => ({ x: x + dx, y: y + dy, half, text, inside, disc }))
      .filter(isFree);
    const [best] = spots.sort((a, b) => covered(a) - covered(b));
    // Only a main name may cover other discs.
    if (best && (inside || placed.length < mainNames || !covered(best))) placed.push(best);
  });
  return placed;
}

function textsOf(placed, titles = []) {
  const written = ({ x, y, text, fill = false }) =>
    svgElement("text", { x: tenths(x), y: tenths(y + 4.2), fill }, text);
  const texts = (inside) => placed.filter((spot) => spot.inside === inside).map(written);
  const bold = (kind) => svgElement("g", { class: kind, "font-weight": "bold" }, titles.map(written));
  return svgElement(
    "g",
    { "font-size": FONT_SIZE, "text-anchor": "middle", "pointer-events": "none" },
    svgElement(
      "g",
      { stroke: "#fff", "stroke-width": 4, "stroke-linejoin": "round", opacity: 0.92 },
      texts(false),
      bold(false),
    ),
    bold("titles"),
    svgElement("g", { class: "names" }, texts(false), svgElement("g", { fill: "#fff" }, texts(true))),
  );
}

// Two lines, and a count of the entries that they have no room for.
function legendOf({ entries, total, islands }) {
  const legend = svgElement("g", { class: "legend" });
  let [x, line, listed] = [24, 0, 0];
  const write = (text) => legend.append(svgElement("text", { x: x + 14, y: HEIGHT + 18 + 18 * line }, text));
  for (const { colour, text } of entries) {
    const width = Math.round(24 + textWidth(text, 11));
    if (line === 1 && x + width > WIDTH - (islands ? 204 : 114)) break;
    if (x + width > WIDTH - 24) [x, line] = [24, 1];
    legend.append(svgElement("circle", { cx: x + 5, cy: HEIGHT + 14 + 18 * line, r: 5, fill: colour }));
    write(text);
    [x, listed] = [x + width, listed + 1];
  }
  const rest = [listed < total && `${whole(total - listed)} more`, islands && counted(islands, "island")];
  if (line === 0 && x > WIDTH - 180) [x, line] = [24, 1];
  if (rest.some(Boolean)) write(`and ${rest.filter(Boolean).join(" and ")}`);
  return legend;
}

// Move and enlarge the discs so that the `chosen` ones fill the frame, but at most `most` times.
function zoomTo(discs, chosen, most) {
  const span = (axis) => [Math.min, Math.max].map((end) => end(...chosen.map((disc) => disc[axis])));
  const [[left, right], [top, bottom]] = [span("x"), span("y")];
  const scale = Math.min((WIDTH - 120) / (right - left), (HEIGHT - 70) / (bottom - top), most);
  for (const disc of discs) {
    disc.x = WIDTH / 2 + scale * (disc.x - (left + right) / 2);
    disc.y = HEIGHT / 2 + scale * (disc.y - (top + bottom) / 2);
  }
  return scale;
}

// The layout of an opened cluster: edges pull, all discs push, and a weak pull to the middle holds the parts.
// It is done here because few of a large graph's thousands of clusters are ever opened.

const LAYOUT_STEPS = 200;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

// Moves the discs from where they are, which should be within a few units of the origin.
function relax(discs, edges) {
  const n = discs.length;
  const [x, y] = [
    discs.map((disc, i) => disc.x + Math.cos(GOLDEN_ANGLE * i) * Math.sqrt(i / n)),
    discs.map((disc, i) => disc.y + Math.sin(GOLDEN_ANGLE * i) * Math.sqrt(i / n)),
  ];
  const places = new Map(discs.map((disc, i) => [disc, i]));
  const pairs = edges.map(({ from, to }) => [places.get(from), places.get(to)]);
  const pull = (2 * n) / Math.max(pairs.length, n);
  for (let step = 0; step < LAYOUT_STEPS; step++) {
    const [forceX, forceY] = [x.map((value) => -0.4 * value), y.map((value) => -0.55 * value)];
    const attract = (i, j, strength) => {
      const [dx, dy] = [strength * (x[j] - x[i]), strength * (y[j] - y[i])];
      forceX[i] += dx;
      forceY[i] += dy;
      forceX[j] -= dx;
      forceY[j] -= dy;
    };
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) attract(i, j, -1 / ((x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 + 1e-3));
    }
    for (const [i, j] of pairs) attract(i, j, pull / 4);
    const longest = 2 * (1 - step / LAYOUT_STEPS) ** 2 + 0.02;
    for (let i = 0; i < n; i++) {
      const share = Math.min(0.3, longest / Math.hypot(forceX[i], forceY[i]));
      x[i] += share * forceX[i];
      y[i] += share * forceY[i];
    }
  }
  discs.forEach((disc, i) => Object.assign(disc, { x: x[i], y: y[i] }));
}
