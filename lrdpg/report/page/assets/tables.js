// Tables: their data, how they are shown, and what their columns mean.

// A table is an object of equally long columns, and a row is known by its number.
const rowCount = (table) => Object.values(table)[0].length;
const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const rowOf = (table, row) => Object.fromEntries(Object.keys(table).map((name) => [name, table[name][row]]));

// A large table gives some columns as { values, repeats }. They are written out once, in place.
function writtenOut(table) {
  for (const [name, { values, repeats }] of Object.entries(table)) {
    if (!repeats) continue;
    table[name] = [];
    repeats.forEach((count, run) => {
      for (let i = 0; i < count; i++) table[name].push(values[run]);
    });
  }
  return table;
}

// What to call each node: its display name, or else its id.
const shownNames = new WeakMap();
function namesOf(nodes) {
  if (!nodes.display_name) return nodes.node;
  if (!shownNames.has(nodes))
    shownNames.set(nodes, nodes.node.map((id, row) => nodes.display_name[row] ?? id));
  return shownNames.get(nodes);
}

// The name in a cluster's row, unless that is only its number.
const titleOf = (row) => (row?.name && row.name !== String(row.cluster) ? row.name : null);

function rowsWhere(column, holds) {
  const rows = [];
  column.forEach((value, row) => holds(value) && rows.push(row));
  return rows;
}

// Only one page of rows is in the document, however many there are.
const ROWS_PER_PAGE = 100;
const textOrder = new Intl.Collator("en", { numeric: true }).compare;

// A column is { key, title, values, hint, format, cell }. One with a `format` holds numbers, and `cell` makes
// a row's content where plain text will not do. `onChoose` is called with the row that is clicked.
class SortableTable {
  constructor(columns, rows, { onChoose = null, chosen = null } = {}) {
    Object.assign(this, { columns, onChoose, chosen, sort: null });
    this.head = element(
      "tr",
      {},
      columns.map((column) => this.heading(column)),
    );
    this.body = element("tbody", {});
    this.scroller = element(
      "div",
      { class: "scroller" },
      element("table", {}, element("thead", {}, this.head), this.body),
    );
    this.range = element("span", { class: "quiet", "aria-live": "polite" });
    this.previous = button("Previous", () => this.turnTo(this.page - 1), { class: "button previous" });
    this.next = button("Next", () => this.turnTo(this.page + 1), { class: "button next" });
    this.pager = element("div", { class: "pager" }, this.range, this.previous, this.next);
    this.element = element("div", { class: "table" }, this.scroller, this.pager);
    this.show(rows);
  }

  heading(column) {
    const sortByThis = () => {
      this.sort = { column, sign: this.sort?.column === column ? -this.sort.sign : 1 };
      this.head.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", this.sort.sign > 0 ? "ascending" : "descending");
      this.show(this.rows);
    };
    const attributes = { scope: "col", class: column.format ? "number" : false, "data-key": column.key };
    const cell = element("th", attributes, button(column.title, sortByThis, { title: column.hint ?? false }));
    return cell;
  }

  show(rows) {
    this.rows = this.sort ? [...rows].sort((a, b) => this.compare(a, b)) : rows;
    this.turnTo(0);
  }

  // Empty cells go last in both directions.
  compare(first, second) {
    const { column, sign } = this.sort;
    const [a, b] = [column.values[first], column.values[second]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" ? a - b : textOrder(a, b));
  }

  turnTo(page) {
    const start = page * ROWS_PER_PAGE;
    const shown = this.rows.slice(start, start + ROWS_PER_PAGE);
    this.page = page;
    this.lines = new Map(shown.map((row) => [row, this.line(row)]));
    this.body.replaceChildren(...this.lines.values());
    this.scroller.scrollTop = 0;
    this.range.textContent = `${whole(start + 1)}–${whole(start + shown.length)} of ${whole(this.rows.length)}`;
    this.previous.disabled = page === 0;
    this.next.disabled = start + ROWS_PER_PAGE >= this.rows.length;
    this.pager.hidden = this.rows.length <= ROWS_PER_PAGE;
    this.mark(this.chosen);
  }

  line(row) {
    const cells = this.columns.map(({ values, format, cell }) => {
      const value = values[row];
      const text = value === null ? format && "–" : (format ?? String)(value);
      const attributes = { class: format ? "number" : false, title: typeof value === "string" && value };
      return element("td", attributes, cell ? cell(row) : text);
    });
    const line = element("tr", { tabindex: this.onChoose ? 0 : false }, cells);
    if (this.onChoose) {
      line.addEventListener("click", () => this.onChoose(row));
      line.addEventListener("keydown", (event) => event.key === "Enter" && this.onChoose(row));
    }
    return line;
  }

  mark(row) {
    this.lines.get(this.chosen)?.removeAttribute("aria-current");
    this.lines.get(row)?.setAttribute("aria-current", "true");
    this.chosen = row;
  }
}

// Those of the described columns that a table has, and that are not empty.
function columnsOf(table, described) {
  return described
    .filter(({ key }) => table[key]?.some((value) => value !== null))
    .map((column) => ({ ...column, values: table[column.key] }));
}

const SUPPORT = "The number of graphs in which a node is tied most to its cluster";
const STABILITY =
  "How often a node stays with its cluster when the fit is repeated on slightly changed edges";

const LEVEL_COLUMNS = [
  { key: "level", title: "Level", format: whole },
  { key: "k", title: "Clusters", format: whole, hint: "Without the islands, which are small components" },
  { key: "evidence", title: "Evidence", format: whole, hint: "The log of the odds against no clusters" },
  { key: "stability", title: "Stability", format: decimals(2), hint: "The mean over all nodes" },
  { key: "enriched", title: "Enriched", format: whole, hint: "The clusters that have a term at q < 0.05" },
  {
    key: "explained",
    title: "Explained",
    format: decimals(2),
    hint: "The share of the annotated nodes that have their cluster's best term",
  },
  { key: "remark", title: "Remark" },
];
const OVERLAP = { key: "overlap", title: "With term", format: whole, hint: "The members that have the term" };
const Q_VALUE = { key: "q_value", title: "q", format: tiny, hint: "The term's false discovery rate" };
const TERM_COLUMNS = [
  { key: "title", title: "Term" },
  { key: "accession", title: "Accession" },
  OVERLAP,
  { key: "term_size", title: "In the network", format: whole, hint: "All nodes that have the term" },
  Q_VALUE,
];
const CLUSTER_COLUMNS = [
  { key: "size", title: "Size", format: whole },
  { key: "name", title: "Name", hint: "Its known group, or else its best term" },
  OVERLAP,
  Q_VALUE,
  { key: "size_side0", title: "First side", format: whole },
  { key: "size_side1", title: "Second side", format: whole },
  {
    key: "leading_members",
    title: "Leading members",
    hint: "Those with most edges, or weight, inside the cluster",
  },
  { key: "marker_features", title: "Marked by", hint: "The features that most set the cluster apart" },
  {
    key: "feature_share",
    title: "From features",
    format: decimals(2),
    hint: "0: the graph alone holds it together. 1: the features alone",
  },
  { key: "dominant_label", title: "Main label", hint: "The commonest known label" },
  {
    key: "label_share",
    title: "Share",
    format: decimals(2),
    hint: "Of the labelled members, those with the main label",
  },
  { key: "stability", title: "Stability", format: decimals(2), hint: `${STABILITY}: the members' mean` },
  { key: "support", title: "Support", format: decimals(1), hint: `${SUPPORT}: the members' mean` },
  { key: "density", title: "Density", format: significant, hint: "The share of its pairs that are joined" },
  {
    key: "conductance",
    title: "Conductance",
    format: decimals(2),
    hint: "The share of its edges' ends that lead out: 0 is an island",
  },
  { key: "nearest_clusters", title: "Nearest", hint: "The clusters that it shares most edges with" },
];

const MEMBER_COLUMNS = [
  { key: "node", title: "Member" },
  { key: "degree", title: "Degree", format: whole, hint: "Its number of neighbours" },
  { key: "stability", title: "Stability", format: decimals(2), hint: STABILITY },
  { key: "support", title: "Support", format: whole, hint: SUPPORT },
  { key: "also_in", title: "Also in", hint: "Further clusters to which it is tied much as their members are" },
  { key: "label", title: "Label" },
];

const RUN_COLUMNS = [
  { key: "dataset", title: "Dataset" },
  { key: "method", title: "Method" },
  { key: "status", title: "Status" },
  { key: "nodes", title: "Nodes", format: whole },
  { key: "edges", title: "Edges", format: whole },
  { key: "d", title: "d", format: whole, hint: "Dimensions" },
  { key: "k", title: "k", format: whole, hint: "Clusters" },
  { key: "seed", title: "Seed", format: String },
  { key: "modularity", title: "Modularity", format: decimals(3) },
  {
    key: "ami",
    title: "AMI",
    format: decimals(3),
    hint: "Adjusted mutual information with the labels: 0 is chance, 1 is perfect",
  },
  {
    key: "ari",
    title: "ARI",
    format: decimals(3),
    hint: "Adjusted Rand index with the labels: 0 is chance, 1 is perfect",
  },
  {
    key: "normalized_jaccard",
    title: "Jaccard",
    format: decimals(3),
    hint: "Normalized Jaccard index with the labels: 1 is perfect",
  },
  {
    key: "misclassified",
    title: "Misclassified",
    format: whole,
    hint: "Nodes left over by the best matching of clusters to labels",
  },
  { key: "auc", title: "AUC", format: decimals(3), hint: "Of held-out edges: 0.5 is chance, 1 is perfect" },
  { key: "log_loss", title: "Log-loss", format: significant, hint: "Of held-out pairs: lower is better" },
  { key: "log_likelihood", title: "Log-likelihood", format: whole },
];
