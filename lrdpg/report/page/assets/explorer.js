// A run's picture, search, levels and tables, which follow one view: a level, an open cluster and a found node.

const MOST_MATCHES = 1000;

class Explorer {
  // `levels` and `network` are the run's packed parts. The page may have had no room for `network`.
  constructor(run, chosenLevel, levels, network, colours) {
    Object.assign(this, { run, chosenLevel, levels, network, level: chosenLevel, open: null, found: null });
    // Results from before islands were told apart list every cluster.
    for (const each of levels) {
      each.islands ??= 0;
      each.mainland_rows ??= upTo(rowCount(each.table));
    }
    const ofNoCluster = levels[0].k ? NO_CLUSTER : colours[0];
    this.colourOf = (cluster) => (cluster === null ? ofNoCluster : colours[cluster % colours.length]);
    this.figure = element("figure", { "data-plot": "network" });
    this.side = element("div", {});
    this.below = element("div", { id: "clusters" });
    this.terms = element("div", { id: "terms" });
    this.back = button("← All clusters", () => this.show({ open: null, found: null }), {
      class: "button",
      id: "back",
    });
    this.search = searchBox("search", this.clusters.terms ? "Find a node or a term" : "Find a node");
    this.search.addEventListener("input", () => this.showSide());
    this.search.addEventListener("keydown", (event) => event.key === "Enter" && this.chooseBestMatch());
    const toolbar = element(
      "div",
      { class: "toolbar" },
      network && this.search,
      this.levelChoice(),
      this.back,
      this.downloads(),
    );
    const panes = element(
      "div",
      { class: "explorer" },
      this.figure,
      element("aside", { class: "side" }, this.side),
    );
    this.element = element("div", {}, panel(toolbar, panes), this.tableOfLevels(), this.below, this.terms);
    this.showClusterTable();
  }

  get clusters() {
    return this.levels[this.level];
  }

  // All nodes, or as many as the page holds.
  async nodes() {
    return writtenOut((await block(`directory-${this.run.number}`)) ?? this.network.nodes);
  }

  async show(change = {}) {
    Object.assign(this, change);
    this.search.value = "";
    this.back.hidden = this.open === null && this.found === null;
    this.clusterTable?.mark(this.clusters.table.cluster.indexOf(this.open));
    this.showTerms();
    hideTooltip();
    this.figure.replaceChildren(
      this.network
        ? this.picture()
        : element("img", { src: fileOf(this.run, "plots/network.svg"), alt: "Network" }),
    );
    await this.showSide();
  }

  levelChoice() {
    if (this.levels.length < 2) return false;
    const option = ({ k, islands, about }, level) => {
      const isChosen = level === this.chosenLevel;
      const remark = about?.remark ?? (isChosen && "chosen");
      return element(
        "option",
        { value: level, selected: isChosen && "" },
        `Level ${level}: ${counted(k - islands, "cluster")}${remark ? ` (${remark})` : ""}`,
      );
    };
    this.select = element("select", { id: "level", "aria-label": "Level" }, this.levels.map(option));
    this.select.addEventListener("change", () => this.showLevel(Number(this.select.value)));
    return this.select;
  }

  showLevel(level) {
    this.level = this.select.value = level;
    this.levelTable?.mark(level);
    this.showClusterTable();
    this.show({ open: this.found?.[`level${level}`] ?? null });
  }

  tableOfLevels() {
    if (this.levels.length < 2 || !this.clusters.about) return false;
    const valuesOf = (key) => this.levels.map(({ about }) => about[key] ?? null);
    const table = Object.fromEntries(LEVEL_COLUMNS.map(({ key }) => [key, valuesOf(key)]));
    const columns = columnsOf(table, LEVEL_COLUMNS);
    const onChoose = (level) => {
      this.showLevel(level);
      this.figure.scrollIntoView({ block: "nearest" });
    };
    this.levelTable = new SortableTable(columns, upTo(this.levels.length), { onChoose, chosen: this.level });
    const meaning =
      "Click a level to see it. One with no added evidence fits the graph no better than a coarser one. Its " +
      "clusters may still be real, as protein complexes often are, but chance makes such groups too.";
    const ofTerms =
      this.clusters.terms &&
      " Enriched clusters have a term at q < 0.05. Explained is the share of the annotated nodes that have " +
        "their cluster's best term.";
    const heading = element("h3", {}, "Levels");
    return element("div", { id: "levels" }, heading, panel(this.levelTable.element), quiet(meaning, ofTerms));
  }

  picture() {
    const scene = sceneOf(this);
    const svg = pictureOf(scene);
    const discAt = (event) => scene.discs[event.target.dataset.disc];
    addTooltip(svg, (event) => discAt(event) && this.linesAbout(discAt(event)));
    svg.addEventListener("click", (event) => {
      const disc = discAt(event);
      if (disc?.row !== undefined) this.showNode(this.network.nodes, disc.row);
      else if (disc) this.show({ open: disc.cluster, found: null });
    });
    return svg;
  }

  showNode(nodes, row) {
    const found = rowOf(nodes, row);
    return this.show({ found, open: found[`level${this.level}`] });
  }

  linesAbout({ row, cluster }) {
    if (row !== undefined)
      return [namesOf(this.network.nodes)[row], ...this.factsOfNode(rowOf(this.network.nodes, row))];
    const about = this.rowOfCluster(cluster);
    return [`Cluster ${cluster}`, titleOf(about), counted(about.size, "node"), about.leading_members];
  }

  rowOfCluster(cluster) {
    const row = this.clusters.table.cluster.indexOf(cluster);
    return row < 0 ? null : rowOf(this.clusters.table, row);
  }

  // Stability, confidence and overlap are about a node's cluster at the chosen level.
  factsOfNode(node) {
    const cluster = node[`level${this.level}`];
    const names = [
      "label",
      "side",
      "degree",
      ...(this.level === this.chosenLevel ? ["stability", "confidence", "also_in", "support"] : []),
    ];
    const known = names.filter((name) => (node[name] ?? null) !== null);
    const title = titleOf(this.rowOfCluster(cluster));
    return [
      node.display_name && node.node,
      cluster === null ? "in no cluster" : `cluster ${cluster}${title ? `, ${title}` : ""}`,
      ...known.map((name) => `${name.replace("_", " ")} ${node[name]}`),
    ].filter(Boolean);
  }

  // A large graph's nodes take a moment to unpack, and by then a later call may have taken over.
  async showSide() {
    const turn = (this.turn = {});
    const query = this.search.value.trim();
    const needsNodes = this.network && (query || this.open !== null || this.found);
    const nodes = needsNodes ? await this.nodes() : null;
    const links = nodes && this.found ? await block(`links-${this.run.number}`) : null;
    if (turn !== this.turn) return;
    const parts = !nodes
      ? this.clusterList()
      : query
        ? this.matchList(nodes, query)
        : this.memberList(nodes, links);
    this.side.replaceChildren(...parts.filter(Boolean));
  }

  clusterColumn(values) {
    const cell = (row) =>
      values[row] === null ? "–" : [swatch(this.colourOf(values[row])), String(values[row])];
    return { key: "cluster", title: "Cluster", values, cell };
  }

  tableOfClusters(described, rows = upTo(rowCount(this.clusters.table))) {
    const { table } = this.clusters;
    const columns = [this.clusterColumn(table.cluster), ...columnsOf(table, described)];
    const onChoose = (row) => {
      this.show({ open: table.cluster[row], found: null });
      this.figure.scrollIntoView({ block: "nearest" });
    };
    return new SortableTable(columns, rows, { onChoose });
  }

  clusterList() {
    if (!this.clusters.k) return [element("h3", {}, "No clusters")];
    const { table } = this.clusters;
    const keys = table.name ? ["size", "name"] : ["size", "leading_members", "stability"];
    const brief = CLUSTER_COLUMNS.filter(({ key }) => keys.includes(key));
    // A cluster without a name goes by its leading members.
    const named = (row) => titleOf(rowOf(table, row)) ?? element("i", {}, table.leading_members[row]);
    const advice = this.network
      ? "Click one to see its members."
      : "This page had no room for this run's nodes. They are in clusters.tsv.";
    const { k, islands, mainland_rows } = this.clusters;
    return [
      element("h3", {}, counted(k - islands, "cluster")),
      quiet(advice, islands > 0 && ` The table below also has ${counted(islands, "island")}.`),
      this.tableOfClusters(
        brief.map((column) => (column.key === "name" ? { ...column, cell: named } : column)),
        mainland_rows,
      ).element,
    ];
  }

  showClusterTable() {
    const { k, table } = this.clusters;
    if (!k) return;
    this.clusterTable = this.tableOfClusters(CLUSTER_COLUMNS);
    const some =
      rowCount(table) < k ? `These are the largest ${whole(rowCount(table))} of ${whole(k)}. ` : "";
    const meaning =
      "Stability is how often members stay together when the fit is repeated: trust 0.9 and above. Confidence " +
      "is only how well a node fits its cluster, given that the clusters are right. Neither is a p-value.";
    const heading = element("h3", {}, "Clusters");
    this.below.replaceChildren(heading, panel(this.clusterTable.element), quiet(some, meaning));
  }

  tableOfTerms(rows, described) {
    const { terms } = this.clusters;
    const onChoose = (row) => {
      this.show({ open: terms.cluster[row], found: null });
      this.figure.scrollIntoView({ block: "nearest" });
    };
    const columns = [this.clusterColumn(terms.cluster), ...columnsOf(terms, described)];
    return new SortableTable(columns, rows, { onChoose }).element;
  }

  // The open cluster's, or else all.
  showTerms() {
    const { terms } = this.clusters;
    if (!terms) return;
    const rows = rowsWhere(terms.cluster, (cluster) => this.open === null || cluster === this.open);
    const meaning =
      "Terms that are commoner in a cluster than among the network's annotated nodes, at q < 0.05. " +
      "enrichment.tsv has all of the chosen level's, with their members.";
    this.terms.replaceChildren(
      element("h3", {}, this.open === null ? "Terms" : `Terms of cluster ${this.open}`),
      rows.length ? panel(this.tableOfTerms(rows, TERM_COLUMNS)) : element("p", {}, "None."),
      quiet(meaning),
    );
  }

  // The found node's predicted links. The page may have had room for those of only some nodes, or none.
  candidateList(nodes, links) {
    if (!this.network.has_links) return [];
    const rows = links ? rowsWhere(links.source, (source) => source === this.found.node) : [];
    const heading = element("h3", { id: "candidates" }, "Predicted links");
    if (!rows.length)
      return [heading, quiet(links?.is_whole ? "None." : "This page has no room for them. See predicted_links.tsv.")];
    const names = links.target_name ?? links.target;
    const cell = (row) => [names[row], element("small", { title: reasonOf(links, row) }, reasonOf(links, row))];
    const hint = "The chance of a true edge, if a tenth of the true edges are missing";
    const columns = [
      { key: "target", title: "Candidate", values: names, cell },
      { key: "probability", title: "Probability", values: links.probability, format: tiny, hint },
    ];
    const onChoose = (row) => {
      const place = nodes.node.indexOf(links.target[row]);
      if (place >= 0) this.showNode(nodes, place);
    };
    return [heading, new SortableTable(columns, rows, { onChoose }).element];
  }

  memberList(nodes, links) {
    const found = this.found && [
      element("h3", { id: "found" }, this.found.display_name ?? this.found.node),
      quiet(this.factsOfNode(this.found).join(" · ")),
      ...this.candidateList(nodes, links),
    ];
    if (this.open === null) return found;
    const rows = rowsWhere(nodes[`level${this.level}`], (cluster) => cluster === this.open);
    if (nodes.degree) rows.sort((a, b) => nodes.degree[b] - nodes.degree[a]);
    const about = this.rowOfCluster(this.open);
    const size = about?.size ?? rows.length;
    const described = MEMBER_COLUMNS.filter(
      ({ key }) => !["stability", "also_in"].includes(key) || this.level === this.chosenLevel,
    );
    const options = {
      onChoose: (row) => this.showNode(nodes, row),
      chosen: nodes.node.indexOf(this.found?.node),
    };
    return [
      ...(found || []),
      element(
        "h3",
        { id: "open" },
        swatch(this.colourOf(this.open)),
        `Cluster ${this.open}: ${counted(size, "node")}`,
      ),
      titleOf(about) && element("p", { id: "title" }, titleOf(about), termFactsOf(about)),
      rows.length < size && quiet(`This page holds ${whole(rows.length)} of them. All are in clusters.tsv.`),
      new SortableTable(columnsOf({ ...nodes, node: namesOf(nodes) }, described), rows, options).element,
    ];
  }

  matchList(nodes, query) {
    const [rows, terms, held] = [nodesMatching(nodes, query), this.termsMatching(query), nodes.node.length];
    const ofTerms = terms.length > 0 && [
      element("h3", { id: "term-matches" }, `${counted(terms.length, "term")} found`),
      this.tableOfTerms(terms, TERM_COLUMNS.filter(({ key }) => ["title", "q_value"].includes(key))),
    ];
    if (ofTerms && !rows.length) return ofTerms;
    const columns = [
      { key: "node", title: "Node", values: namesOf(nodes) },
      this.clusterColumn(nodes[`level${this.level}`]),
    ];
    return [
      element(
        "h3",
        { id: "matches" },
        rows.length ? `${counted(rows.length, "node")} found` : "No node found",
      ),
      held < this.network.total &&
        quiet(
          `This page holds ${whole(held)} of ${counted(this.network.total, "node")}. All are in clusters.tsv.`,
        ),
      rows.length > 0 &&
        new SortableTable(columns, rows.slice(0, MOST_MATCHES), {
          onChoose: (row) => this.showNode(nodes, row),
        }).element,
      ...(ofTerms || []),
    ];
  }

  // The rows of the enriched terms, the most significant first.
  termsMatching(query) {
    const { terms } = this.clusters;
    const rows = terms ? matchesOfAny([terms.title, terms.accession], query) : [];
    return rows.sort((a, b) => terms.q_value[a] - terms.q_value[b]);
  }

  async chooseBestMatch() {
    const [query, nodes] = [this.search.value.trim(), await this.nodes()];
    if (!query) return;
    const [[node], [term]] = [nodesMatching(nodes, query), this.termsMatching(query)];
    if (node !== undefined) await this.showNode(nodes, node);
    else if (term !== undefined) await this.show({ open: this.clusters.terms.cluster[term], found: null });
  }

  // A table that the page does not hold whole is a link to its file in the results folder.
  downloads() {
    const offer = (name, title, onClick) => button(title, onClick, { class: "link", "data-download": name });
    const linked = (name, title = name) =>
      element("a", { href: fileOf(this.run, name), "data-download": name }, title);
    const svg = () => this.figure.firstChild;
    const saveClusters = () => {
      const name =
        this.level === this.chosenLevel ? "cluster_table.tsv" : `cluster_table_level${this.level}.tsv`;
      if (rowCount(this.clusters.table) < this.clusters.k && this.level === this.chosenLevel)
        linked(name).click();
      else save(name, tsvOf(...linesOf(this.clusters.table)));
    };
    const saveNodes = async () => save("clusters.tsv", tsvOf(...linesOf(await this.nodes())));
    const saveWorkbook = async () =>
      save("clusters.xlsx", ...workbookOf({ nodes: await this.nodes(), clusters: this.clusters.table }));
    const holdsAll =
      this.network?.is_whole || (this.network?.directory_is_whole && byId(`directory-${this.run.number}`));
    return element(
      "span",
      { class: "downloads" },
      "Download",
      this.network
        ? offer("network.svg", "SVG", () => save("network.svg", svgText(svg())))
        : linked("plots/network.svg", "SVG"),
      this.network && offer("network.png", "PNG", () => savePng("network.png", svg())),
      holdsAll ? offer("clusters.tsv", "clusters.tsv", saveNodes) : linked("clusters.tsv"),
      offer("cluster_table.tsv", "cluster_table.tsv", saveClusters),
      this.clusters.terms && linked("enrichment.tsv"),
      this.network?.has_links && linked("predicted_links.tsv"),
      holdsAll && this.network.total <= MOST_SHEET_ROWS && offer("clusters.xlsx", "Excel", saveWorkbook),
    );
  }
}

function reasonOf(links, row) {
  const [shared, similar] = [links.shared_neighbours?.[row], links.similar_nodes[row]];
  const reasons = [
    links.reciprocal?.[row] && "links here",
    shared && `via ${shared}`,
    similar && `by likeness: ${similar}`,
  ];
  return reasons.filter(Boolean).join("; ") || "by the model alone";
}

function termFactsOf({ name, term, overlap, size, q_value }) {
  if (!term) return false;
  const facts = `${whole(overlap)} of ${whole(size)}, q = ${tiny(q_value)}`;
  return element("span", { class: "quiet" }, name === term ? facts : `${term}: ${facts}`);
}

const nodesMatching = (nodes, query) => matchesOfAny([nodes.display_name ?? [], nodes.node], query);
const matchesOfAny = (columns, query) => [...new Set(columns.flatMap((names) => matchesOf(names, query)))];

// The rows whose names hold the query, whatever its case: the very name first, then those that start with it.
function matchesOf(names, query) {
  const lower = query.toLowerCase();
  const [same, sameButForCase, starting, others] = [[], [], [], []];
  names.forEach((name, row) => {
    const place = name?.toLowerCase().indexOf(lower);
    if (place > 0) others.push(row);
    else if (place === 0)
      (name === query ? same : name.length === query.length ? sameButForCase : starting).push(row);
  });
  return same.concat(sameButForCase, starting, others);
}
