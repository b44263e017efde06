// The table of runs. Only one page of rows is in the document, however many runs there are.

const ROWS_PER_PAGE = 100;
const score = (value) => value.toFixed(3);
const COLUMNS = [
  { key: "dataset", title: "Dataset" },
  { key: "method", title: "Method" },
  { key: "status", title: "Status" },
  { key: "nodes", title: "Nodes", format: whole },
  { key: "edges", title: "Edges", format: whole },
  { key: "d", title: "d", format: whole, hint: "Dimensions" },
  { key: "k", title: "k", format: whole, hint: "Clusters" },
  { key: "seed", title: "Seed", format: String },
  { key: "ami", title: "AMI", format: score, hint: "Adjusted mutual information with the labels: 0 is chance, 1 is perfect" },
  { key: "ari", title: "ARI", format: score, hint: "Adjusted Rand index with the labels: 0 is chance, 1 is perfect" },
  { key: "normalized_jaccard", title: "Jaccard", format: score, hint: "Normalized Jaccard index with the labels: 1 is perfect" },
  { key: "misclassified", title: "Misclassified", format: whole, hint: "Nodes left over by the best matching of clusters to labels" },
  { key: "modularity", title: "Modularity", format: score },
  { key: "auc", title: "AUC", format: score, hint: "Of held-out edges: 0.5 is chance, 1 is perfect" },
  { key: "log_loss", title: "Log-loss", format: (value) => value.toPrecision(3), hint: "Of held-out pairs: lower is better" },
  { key: "log_likelihood", title: "Log-likelihood", format: whole },
];
const textOrder = new Intl.Collator("en", { numeric: true }).compare;
const hasFailed = (run) => run.status === "failed";

class RunTable {
  constructor(runs) {
    this.runs = runs;
    // A column is left out if it is empty, and the seed if it is the same throughout.
    this.columns = COLUMNS.filter(({ key }) =>
      runs.some((run) => run[key] !== (key === "seed" ? runs[0].seed : null)),
    );
    this.sort = null;
    this.chosen = null;
    document.querySelector("thead tr").append(...this.columns.map((column) => this.heading(column)));
    if (runs.every(hasFailed)) document.querySelector("thead tr").append(element("th", { style: "width: 60%" }));
    byId("filter").addEventListener("input", () => this.arrange());
    byId("previous").addEventListener("click", () => this.turnTo(this.page - 1));
    byId("next").addEventListener("click", () => this.turnTo(this.page + 1));
    byId("controls").hidden = runs.length <= 10;
    byId("previous").hidden = byId("next").hidden = runs.length <= ROWS_PER_PAGE;
    byId("runs").hidden = false;
    this.arrange();
  }

  heading(column) {
    const button = element("button", { type: "button", title: column.hint ?? false }, column.title);
    const cell = element("th", { scope: "col", class: column.format ? "number" : false, "data-key": column.key }, button);
    button.addEventListener("click", () => {
      this.sort = { column, sign: this.sort?.column === column ? -this.sort.sign : 1 };
      document.querySelector("th[aria-sort]")?.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", this.sort.sign > 0 ? "ascending" : "descending");
      this.arrange();
    });
    return cell;
  }

  arrange() {
    const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = (run) => {
      const text = `${run.folder} ${run.status} ${run.error ?? ""}`.toLowerCase();
      return words.every((word) => text.includes(word));
    };
    this.listed = this.runs.filter(matches).sort((a, b) => hasFailed(b) - hasFailed(a) || this.compare(a, b));
    this.turnTo(0);
  }

  // Empty cells go last in both directions.
  compare(first, second) {
    if (!this.sort) return 0;
    const { column, sign } = this.sort;
    const [a, b] = [first[column.key], second[column.key]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (column.format ? a - b : textOrder(a, b));
  }

  turnTo(page) {
    const start = page * ROWS_PER_PAGE;
    const shown = this.listed.slice(start, start + ROWS_PER_PAGE);
    this.page = page;
    this.rows = new Map(shown.map((run) => [run, this.row(run)]));
    document.querySelector("tbody").replaceChildren(...this.rows.values());
    byId("scroller").scrollTop = 0;
    byId("range").textContent = shown.length
      ? `${whole(start + 1)}–${whole(start + shown.length)} of ${whole(this.listed.length)}`
      : "No run matches";
    byId("previous").disabled = page === 0;
    byId("next").disabled = start + ROWS_PER_PAGE >= this.listed.length;
    this.mark(this.chosen);
  }

  row(run) {
    const cells = [
      element("td", { title: run.folder }, element("a", { href: linkTo(run) }, run.dataset)),
      element("td", {}, run.method),
      element("td", {}, element("span", { class: `badge ${run.status}` }, run.status)),
    ];
    const numbers = this.columns.slice(cells.length);
    if (hasFailed(run)) {
      cells.push(element("td", { class: "error", colspan: numbers.length + 1 }, run.error));
    } else {
      for (const { key, format } of numbers) {
        cells.push(element("td", { class: "number" }, run[key] === null ? "–" : format(run[key])));
      }
    }
    const row = element("tr", { class: run.status }, ...cells);
    row.addEventListener("click", (event) => event.target.closest("a") || location.assign(linkTo(run)));
    return row;
  }

  mark(run) {
    this.rows.get(this.chosen)?.removeAttribute("aria-current");
    this.rows.get(run)?.setAttribute("aria-current", "true");
    this.chosen = run;
  }
}
