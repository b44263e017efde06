// The tooltip of all figures.

// `linesAt` gives the lines to show for a pointer event, or nothing.
function addTooltip(svg, linesAt) {
  const update = (event) => showTooltip(event, linesAt(event));
  svg.addEventListener("pointermove", update);
  svg.addEventListener("pointerdown", update);
  svg.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && hideTooltip());
}

function showTooltip(event, lines) {
  if (!lines) return hideTooltip();
  const tooltip = byId("tooltip");
  const [heading, ...rest] = lines.filter(Boolean);
  tooltip.replaceChildren(
    element(rest.length ? "strong" : "span", {}, heading),
    ...rest.map((line) => element("span", {}, line)),
  );
  tooltip.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const beside = (at, size, room) => (at + 14 + size > room ? Math.max(at - 14 - size, 0) : at + 14);
  tooltip.style.left = "0";
  tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, clientWidth)}px`;
  tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, clientHeight)}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}

// A browser shows a <title> only after a pause, so its text moves to the page's own tooltip.
function addHints(svg) {
  for (const title of svg.querySelectorAll("title")) {
    title.parentNode.setAttribute("aria-label", title.textContent);
    title.remove();
  }
  addTooltip(svg, (event) => {
    const hinted = document
      .elementsFromPoint(event.clientX, event.clientY)
      .find((shape) => shape.ownerSVGElement && shape.hasAttribute("aria-label"));
    return hinted && [hinted.getAttribute("aria-label")];
  });
}
