// The section of the chosen run: its answer, then what was read and fitted, then the diagnostics.

const CAPTIONS = {
  positions: "The fitted positions themselves. Clusters that overlap here may be apart in other dimensions.",
  positions_by_label: "The same positions. A label shares the colour of the cluster that it overlaps most.",
  confusion: "Where the clusters agree with the labels, each row has one dark cell.",
  spectrum: "A drop after the first d eigenvalues suggests that d dimensions are enough.",
  blocks: "Communities show as a dark diagonal. The colour scale is logarithmic.",
  calibration:
    "On the dashed line, pairs are edges as often as the model says. Each edge has also shaped the fit, which " +
    "pulls the lowest bins down.",
};
const MOST_TABS = 12;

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
