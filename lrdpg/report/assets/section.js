// The section of the chosen run: its dataset's account, its fit and its plots.

const CAPTIONS = {
  positions: "Each dot is a node. Point at one for its name, or click it to pick out its cluster.",
  positions_by_label: "The same positions. A label shares the colour of the cluster that it overlaps most.",
  confusion: "Where the clusters agree with the labels, each row has one dark cell.",
  spectrum: "A drop after the first d eigenvalues suggests that d dimensions are enough.",
  blocks: "Communities show as a dark diagonal. The colour scale is logarithmic.",
  calibration: "On the dashed line, pairs are edges as often as the model says. Each edge has also shaped the fit, which pulls the lowest bins down.",
};
const COLOURED_BY = { positions: "cluster", positions_by_label: "label" };

function sectionOf(run, siblings, { account, plots, titles }) {
  const fine = Object.keys(account.fine_print).length > 0;
  return [
    element("h2", {}, run.dataset, " ", element("span", {}, variantOf(run))),
    siblings.length > 1 && element("nav", {}, ...siblings.map((each) => tab(each, run))),
    run.error && notice("failed", `Failed in ${run.failed_stage}.`, run.error),
    ...account.warnings.map((text) => notice("warning", "Warning.", text)),
    Object.keys(account.cards).length > 0 && element("div", { class: "panel" }, cardsOf(account.cards)),
    ...figuresOf(run, account, plots, titles),
    fine && element("details", { class: "panel" }, element("summary", {}, "All details"), cardsOf(account.fine_print)),
  ].filter(Boolean);
}

// The folder "blogs/auto/k-2" is the variant "auto, k = 2".
function variantOf(run) {
  const [method, ...swept] = run.folder.split("/").slice(1);
  return [method, ...swept.map((part) => part.replace("-", " = "))].join(", ");
}

function tab(run, chosen) {
  return element("a", { href: linkTo(run), class: run.status, "aria-current": run === chosen && "true" }, variantOf(run));
}

function notice(kind, lead, text) {
  return element("p", { class: `notice ${kind}` }, element("strong", {}, lead), " ", element("span", {}, text));
}

function cardsOf(cards) {
  const fact = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  const card = ([title, facts]) =>
    element(
      "div",
      {},
      element("h3", {}, title),
      facts.length ? element("dl", {}, ...facts.map(fact)) : element("p", { class: "quiet" }, "Nothing."),
    );
  return element("div", { class: "cards" }, ...Object.entries(cards).map(card));
}

function figuresOf(run, account, plots, titles) {
  const absent = { ...account.not_drawn, ...plots?.lost };
  const drawn = account.drawn.filter((name) => !(name in absent));
  const notes = Object.entries(absent).map(([name, reason]) => `${titles[name]}: not shown. ${reason}`);
  if (!plots && drawn.length) {
    notes.push("To keep this page small, these plots are the image files in the results folder, without hover.");
  }
  return [
    element("div", { class: "figures" }, ...drawn.map((name) => figureOf(run, name, titles[name], plots))),
    notes.length > 0 && element("ul", { class: "absent" }, ...notes.map((note) => element("li", {}, note))),
  ];
}

function figureOf(run, name, title, plots) {
  const file = `./${encodedFolder(run)}/plots/${name}.svg`;
  const caption = element("figcaption", {}, CAPTIONS[name], " ");
  const picture = plots ? inlinePicture(name, plots) : element("img", { src: file, alt: title, width: 440, height: 410 });
  if (plots && name in COLOURED_BY && plots.points.node.length < plots.points.in_image) {
    caption.append(`This page shows ${whole(plots.points.node.length)} of the plot's ${whole(plots.points.in_image)} nodes. `);
  }
  caption.append(element("a", { href: file }, "SVG file"));
  return element("figure", { class: "panel", "data-plot": name }, picture, caption);
}

function inlinePicture(name, plots) {
  const svg = document.adoptNode(new DOMParser().parseFromString(plots.images[name], "image/svg+xml").documentElement);
  addHints(svg);
  if (name in COLOURED_BY) addPoints(svg, plots.points, COLOURED_BY[name]);
  return svg;
}
