// Start the page. The address names the chosen run, so links to it and the back button work.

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
    runs.find((run) => linkTo(run) === location.hash) ?? runs.find((run) => !run.error) ?? runs[0];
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
