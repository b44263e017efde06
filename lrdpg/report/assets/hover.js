// Points in the scatter plots, and the tooltips of all plots.

const REACH_IN_RADII = 3;

function showTooltip(event, heading, ...lines) {
  const tooltip = byId("tooltip");
  const rest = lines.filter(Boolean).map((line) => element("span", {}, line));
  tooltip.replaceChildren(element(rest.length ? "strong" : "span", {}, heading), ...rest);
  tooltip.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const beside = (at, size, room) => (at + 14 + size > room ? Math.max(at - 14 - size, 0) : at + 14);
  tooltip.style.left = "0";
  tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, clientWidth)}px`;
  tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, clientHeight)}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
  for (const ring of document.querySelectorAll(".ring")) ring.remove();
}

function onPointer(svg, show) {
  const update = (event) => {
    hideTooltip();
    show(event);
  };
  svg.addEventListener("pointermove", update);
  svg.addEventListener("pointerdown", update);
  svg.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && hideTooltip());
}

// A browser shows a <title> only after a pause, so its text moves to the page's own tooltip.
function addHints(svg) {
  for (const title of svg.querySelectorAll("title")) {
    title.parentNode.setAttribute("aria-label", title.textContent);
    title.remove();
  }
  onPointer(svg, (event) => {
    const hint = document
      .elementsFromPoint(event.clientX, event.clientY)
      .find((shape) => shape.ownerSVGElement && shape.hasAttribute("aria-label"));
    if (hint) showTooltip(event, hint.getAttribute("aria-label"));
  });
}

function addPoints(svg, points, colouredBy) {
  const layer = svg.querySelector(".points");
  const colours = points[`${colouredBy}_colours`];
  const circle = (i, attributes) => svgElement("circle", { cx: points.x[i], cy: points.y[i], ...attributes });
  points.node.forEach((_, i) => layer.append(circle(i, { r: points.radius, fill: colours[points[colouredBy][i]] })));
  svg.addEventListener("pointermove", point);
  svg.addEventListener("pointerdown", point);
  svg.addEventListener("click", (event) => pickOut(points[colouredBy], pointedAt(event)));

  function pointedAt(event) {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(layer.getScreenCTM().inverse());
    return nearest(points, at);
  }

  function point(event) {
    const i = pointedAt(event);
    if (i < 0) return;
    // The same node is marked in both plots.
    for (const each of document.querySelectorAll(".points")) {
      each.append(circle(i, { r: points.radius + 4, class: "ring" }));
    }
    showTooltip(
      event,
      points.node[i],
      points.cluster[i] >= 0 && `cluster ${points.cluster[i]}`,
      points.label[i] >= 0 && `label ${points.label_names[points.label[i]]}`,
      `degree ${whole(points.degree[i])}`,
    );
  }
}

// Fade all but one node's group, in both plots. A second click, or one on no node, brings them back.
function pickOut(groups, node) {
  const restore = node < 0 || document.querySelector(".faded") !== null;
  for (const layer of document.querySelectorAll(".points")) {
    groups.forEach((group, i) => layer.children[i].classList.toggle("faded", !restore && group !== groups[node]));
  }
}

// Of points in one place, the last is drawn on top.
function nearest(points, at) {
  let [best, least] = [-1, Math.max(REACH_IN_RADII * points.radius, 16)];
  points.x.forEach((x, i) => {
    const distance = Math.hypot(x - at.x, points.y[i] - at.y);
    if (distance <= least) [best, least] = [i, distance];
  });
  return best;
}
