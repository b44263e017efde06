// What the picture shows for a view: { network, level, clusters, colourOf, open, found }.
// `clusters` is the level's table, `open` a cluster or null, and `found` a node's row or null.

const [ALL_NAMED, FEWEST_NAMES, MOST_NAMES] = [120, 14, 30];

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
    return { ...scene, mostNames: discs.length <= ALL_NAMED ? ALL_NAMED : main, mainNames: main };
  }
  const scale = zoomTo(discs, members, discs.length <= ALL_NAMED ? 1.6 : 5);
  for (const disc of discs) {
    disc.radius *= Math.sqrt(scale);
    disc.isFaded = disc.cluster !== view.open;
  }
  for (const edge of scene.edges) edge.width = tenths(edge.width * Math.sqrt(scale));
  const mostNames = members.length <= ALL_NAMED ? ALL_NAMED : MOST_NAMES;
  return { ...scene, mostNames, caption: `Cluster ${view.open} among its neighbours` };
}

// A large graph, with a disc for each cluster.
function clusterScene(view) {
  const picture = view.network.levels[view.level];
  const discs = picture.items.map((cluster, i) => {
    const leader = view.network.nodes.node[picture.cores[i].items[0]];
    // A name that is a number would read as a size.
    const names = {
      name: /^\d+$/.test(leader) ? `cluster ${cluster}` : `${cluster}: ${leader}`,
      number: String(cluster),
    };
    return { cluster, colour: view.colourOf(cluster), isFound: false, ...names, ...placeOf(picture, i) };
  });
  return { ...linesOfPicture(picture, discs), mostNames: 0, legend: legendEntries(view) };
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
  const subject = discs[0].cluster === null ? "The network" : `Cluster ${discs[0].cluster}`;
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
  const [name, cluster] = [nodes.node[row], nodes[`level${level}`][row]];
  return {
    row,
    name,
    cluster,
    colour: colourOf(cluster),
    isSquare: nodes.side?.[row] === 1,
    isFound: name === found?.node,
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

function legendEntries({ clusters: { k, islands = 0, table, mainland_rows }, colourOf }) {
  const largest = [...(mainland_rows ?? upTo(rowCount(table)))]
    .sort((a, b) => table.size[b] - table.size[a])
    .slice(0, 40);
  const entry = (row) => ({
    colour: colourOf(table.cluster[row]),
    text: `${k - islands <= 12 ? "cluster " : ""}${table.cluster[row]} (${whole(table.size[row])})`,
  });
  return { entries: largest.map(entry), total: k - islands, islands };
}
