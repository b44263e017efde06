// Start the page. The address names the chosen run, so links to it and the back button work.

async function start() {
  const runs = await loadRuns();
  const table = new RunTable(runs);
  showTotals(runs);
  const first = table.listed[0];
  const openChosen = async () => {
    const run = runs.find((each) => linkTo(each) === location.hash) ?? first;
    table.mark(run);
    const section = await loadSection(run);
    if (table.chosen !== run) return;
    const siblings = runs.filter((each) => each.dataset === run.dataset);
    hideTooltip();
    byId("run").replaceChildren(...sectionOf(run, siblings, section));
    byId("run").dataset.folder = run.folder;
  };
  addEventListener("hashchange", () => openChosen().catch(showFault));
  addEventListener("scroll", hideTooltip, { passive: true });
  await openChosen();
}

function showTotals(runs) {
  const datasets = new Set(runs.map((run) => run.dataset)).size;
  const badge = (status, words) => {
    const count = runs.filter((run) => run.status === status).length;
    return count ? element("span", { class: `badge ${status}` }, `${whole(count)} ${words}`) : "";
  };
  byId("totals").append(
    `${counted(runs.length, "run")} on ${counted(datasets, "dataset")}`,
    badge("failed", "failed"),
    badge("warning", "with warnings"),
  );
}

function showFault(error) {
  const remedy = "The file may be damaged, or the browser older than 2023. summary.tsv has the same table.";
  byId("run").replaceChildren(notice("failed", "The report cannot be shown.", `${remedy} (${error})`));
}

start().catch(showFault);
