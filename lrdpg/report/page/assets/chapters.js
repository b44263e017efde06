// The parts of the page that are about many runs.

function chapterOf({ title, paragraphs, warnings, facts, figures, tables }) {
  return element(
    "section",
    { class: "chapter" },
    element("h2", {}, title),
    paragraphs.map((text) => element("p", {}, text)),
    warnings.map((text) => notice("warning", "Warning.", text)),
    facts.length > 0 && element("div", { class: "panel" }, cardsOf([{ facts }])),
    element(
      "div",
      { class: "figures" },
      figures.map(({ name, svg, caption }) => figureOf(name, svg, caption)),
    ),
    tables.flatMap(tableOfChapter),
  );
}

function tableOfChapter({ name, title, columns, rows, caption }) {
  const described = columns.map((key, place) => {
    const values = rows.map((row) => row[place]);
    const format = values.some((value) => typeof value === "number") ? significant : undefined;
    return { key, title: key.replaceAll("_", " "), values, format };
  });
  const download = button(`${name}.tsv`, () => save(`${name}.tsv`, tsvOf(columns, rows)));
  return [
    element("h3", {}, title),
    element(
      "div",
      { class: "panel", "data-table": name },
      new SortableTable(described, upTo(rows.length)).element,
    ),
    quiet(caption, " ", download),
  ];
}

// Failed runs come first until the reader sorts. Returns the section, and its table.
function listOfRuns(runs, columns) {
  const remarks = runs.map((run) => run.error ?? run.outlier);
  const cells = {
    dataset: (row) => element("a", { href: linkTo(runs[row]), title: runs[row].folder }, runs[row].dataset),
    status: (row) => element("span", { class: `badge ${runs[row].status}` }, runs[row].status),
  };
  const [dataset, method, status, ...numbers] = RUN_COLUMNS.filter(
    ({ key }) => key !== "seed" || new Set(columns.seed).size > 1,
  );
  const shown = columnsOf({ ...columns, status: runs.map((run) => run.status), remark: remarks }, [
    dataset,
    method,
    status,
    { key: "remark", title: "Remark" },
    ...numbers,
  ]).map((column) => ({ ...column, cell: cells[column.key] }));
  const urgency = (row) => (runs[row].error ? 0 : runs[row].outlier ? 1 : 2);
  const rows = upTo(runs.length).sort((a, b) => urgency(a) - urgency(b));
  const table = new SortableTable(shown, rows, { onChoose: (row) => location.assign(linkTo(runs[row])) });

  const filter = element("input", {
    id: "filter",
    type: "search",
    placeholder: "Filter by name, status or error",
    "aria-label": "Filter",
  });
  filter.addEventListener("input", () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    const textOf = (row) => `${runs[row].folder} ${runs[row].status} ${remarks[row] ?? ""}`.toLowerCase();
    table.show(rows.filter((row) => words.every((word) => textOf(row).includes(word))));
  });
  const download = button("runs.tsv", () => save("runs.tsv", tsvOf(...linesOf(columns))));
  const toolbar = element(
    "div",
    { class: "toolbar" },
    filter,
    element("span", { class: "downloads" }, "Download", download),
  );
  const panel = element("div", { class: "panel" }, toolbar, table.element);
  return [element("section", { id: "runs" }, element("h2", {}, "All runs"), panel), table];
}
