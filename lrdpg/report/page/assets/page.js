// The page: the chosen run, the chapters about many runs, and the list of all.

// The packed results. A block is unpacked when it is first needed.
const unpackedBlocks = new Map();

// Resolves to null for a block that the page had no room for.
function block(id) {
  if (!unpackedBlocks.has(id)) unpackedBlocks.set(id, unpack(document.getElementById(id)));
  return unpackedBlocks.get(id);
}

async function unpack(holder) {
  if (!holder) return null;
  const characters = atob(holder.textContent);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

const CAPTIONS = {
  positions: "The fitted positions themselves. Clusters that overlap here may be apart in other dimensions.",
  positions_by_label: "The same positions. A label shares the colour of the cluster that it overlaps most.",
  confusion: "Where the clusters agree with the labels, each row has one dark cell.",
  spectrum: "A drop after the first d eigenvalues suggests that d dimensions are enough.",
  blocks: "Communities show as dark squares on the diagonal.",
  calibration:
    "On the dashed line, pairs are edges as often as the model says. Each edge has also shaped the fit, which " +
    "pulls the lowest bins down.",
};
const MOST_TABS = 12;

// The section of the chosen run: its answer, then what was read and fitted, then the diagnostics.
async function sectionOf(run, runs, index) {
  const batch = Math.floor(run.number / index.runs_per_batch);
  const ids = [
    `accounts-${batch}`,
    ...["clusters", "network", "diagnostics"].map((part) => `${part}-${run.number}`),
  ];
  const [accounts, levels, network, diagnostics] = await Promise.all(ids.map(block));
  const account = accounts[run.number % index.runs_per_batch];
  const explorer = levels && new Explorer(run, account.level, levels, network, index.colours);
  await explorer?.show();
  return [
    element("h2", {}, run.dataset, " ", element("span", {}, variantOf(run))),
    account.headline && element("p", { id: "headline" }, account.headline),
    tabsOf(run, runs),
    run.error && notice("failed", `Failed in ${run.failed_stage}.`, run.error),
    run.outlier && notice("warning", "Unlike the other graphs:", run.outlier),
    ...account.warnings.map((text) => notice("warning", "Warning.", text)),
    explorer
      ? explorer.element
      : account.drawn.includes("network") && figureFromFile(run, "network", "Network"),
    account.cards.length > 0 && element("h3", {}, "What was read and fitted"),
    account.cards.length > 0 && element("div", { class: "panel", id: "account" }, cardsOf(account.cards)),
    ...diagnosticsOf(run, account, diagnostics, index.plots),
    account.fine_print.length > 0 &&
      element(
        "details",
        { class: "panel" },
        element("summary", {}, "All details"),
        cardsOf(account.fine_print),
      ),
  ].filter(Boolean);
}

// The folder "blogs/auto/k-2" is the variant "auto, k = 2".
function variantOf(run) {
  const [method, ...swept] = run.folder.split("/").slice(1);
  return [method, ...swept.map((part) => part.replace("-", " = "))].join(", ");
}

// All runs if they are few, and otherwise those of the same dataset.
function tabsOf(chosen, runs) {
  const listed = runs.length <= MOST_TABS ? runs : runs.filter((run) => run.dataset === chosen.dataset);
  const differ = (part) => listed.some((run) => part(run) !== part(chosen));
  const parts = [(run) => run.dataset, variantOf].filter(differ);
  const tab = (run) =>
    element(
      "a",
      { href: linkTo(run), class: run.status, "aria-current": run === chosen && "true" },
      parts.map((part) => part(run)).join(": "),
    );
  return listed.length > 1 && element("nav", { class: "tabs", "aria-label": "Runs" }, listed.map(tab));
}

function diagnosticsOf(run, account, diagnostics, titles) {
  const absent = { ...account.not_drawn, ...diagnostics?.lost };
  const drawn = account.drawn.filter((name) => name !== "network" && !(name in absent));
  const figure = (name) =>
    diagnostics
      ? figureOf(name, diagnostics.images[name], CAPTIONS[name])
      : figureFromFile(run, name, titles[name]);
  return [
    drawn.length > 0 && element("h3", {}, "Diagnostics"),
    element("div", { class: "figures" }, drawn.map(figure)),
    ...Object.entries(absent).map(([name, reason]) =>
      element("p", { class: "quiet absent" }, `${titles[name]}: not shown. ${reason}`),
    ),
  ];
}

// For a figure that the page had no room for.
function figureFromFile(run, name, title) {
  const file = fileOf(run, `plots/${name}.svg`);
  const caption = element(
    "figcaption",
    {},
    CAPTIONS[name],
    " Shown from the results folder: ",
    element("a", { href: file }, "SVG"),
  );
  return element(
    "figure",
    { class: "panel", "data-plot": name },
    element("img", { src: file, alt: title }),
    caption,
  );
}

function chapterOf({ title, paragraphs, warnings, facts, figures, tables }) {
  return element(
    "section",
    { class: "chapter" },
    element("h2", {}, title),
    paragraphs.flatMap(paragraphOf),
    warnings.map((text) => notice("warning", "Warning.", text)),
    facts.length > 0 && panel(cardsOf([{ facts }])),
    element(
      "div",
      { class: "figures" },
      figures.map(({ name, svg, caption }) => figureOf(name, svg, caption)),
    ),
    tables.flatMap(tableOfChapter),
  );
}

function paragraphOf(content) {
  if (typeof content === "string") return element("p", {}, content);
  const [title, items] = content;
  const lines = items.map((text) => element("li", {}, text));
  return [element("p", {}, title), element("ul", { class: "findings" }, lines)];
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

  const filter = searchBox("filter", "Filter by name, status or error");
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
  const heading = element("h2", {}, "All runs");
  return [element("section", { id: "runs" }, heading, panel(toolbar, table.element)), table];
}

// The address names the chosen run, so links to it and the back button work.
async function showPage() {
  const index = await block("index");
  const runs = upTo(rowCount(index.runs)).map((number) => ({ number, ...rowOf(index.runs, number) }));
  for (const run of runs) if (run.status === "ok" && run.warned) run.status = "warning";
  const [list, table] = runs.length > 1 ? listOfRuns(runs, index.runs) : [];
  const sections = [...index.chapters.map(chapterOf), list].filter(Boolean);
  byId("notes").append(...index.notes.map((text) => notice("note", "Note.", text)));
  byId("opening").append(...index.opening.map(chapterOf));
  byId("chapters").append(...sections);
  if (!runs.length) return;
  showContents(runs, sections, list);
  addEventListener("scroll", hideTooltip, { passive: true });

  const chosen = () =>
    runs.find((run) => linkTo(run) === location.hash) ??
    runs[index.pooled] ??
    runs.find((run) => !run.error) ??
    runs[0];
  const openChosen = async () => {
    const run = chosen();
    const section = await sectionOf(run, runs, index);
    if (run !== chosen()) return;
    table?.mark(run.number);
    byId("run").replaceChildren(...section);
    byId("run").dataset.folder = run.folder;
  };
  addEventListener("hashchange", () => openChosen().then(() => byId("run").scrollIntoView(), showFault));
  await openChosen();
}

function showContents(runs, sections, list) {
  const jump = (text, section, kind) =>
    button(text, () => section.scrollIntoView(), { class: `link ${kind}` });
  const badge = (holds, words, kind) => {
    const count = runs.filter(holds).length;
    return list && count ? jump(`${whole(count)} ${words}`, list, `badge ${kind}`) : "";
  };
  const datasets = new Set(runs.map((run) => run.dataset)).size;
  byId("contents").append(
    list
      ? element(
          "span",
          { class: "quiet" },
          `${counted(runs.length, "run")} on ${counted(datasets, "dataset")}`,
        )
      : "",
    badge((run) => run.status === "failed", "failed", "failed"),
    badge((run) => run.status === "warning", "with warnings", "warning"),
    badge((run) => run.outlier, "unlike the others", "warning"),
    ...sections.map((section) => jump(section.querySelector("h2").textContent, section, "")),
  );
}

function showFault(error) {
  const remedy =
    "The file may be damaged, or the browser older than 2023. Each run's folder has its tables and plots.";
  byId("run").replaceChildren(notice("failed", "The report cannot be shown.", `${remedy} (${error})`));
}

showPage().catch(showFault);
