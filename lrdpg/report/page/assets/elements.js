// Making elements. Strings become text nodes, never markup.

const byId = (id) => document.getElementById(id);

function element(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svgElement(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// An attribute or a child that is false is left out.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function button(text, onClick, attributes = { class: "link" }) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", onClick);
  return made;
}

const quiet = (...children) => element("p", { class: "quiet" }, ...children);
const panel = (...children) => element("div", { class: "panel" }, ...children);
const searchBox = (id, text) =>
  element("input", { id, type: "search", placeholder: text, "aria-label": text });
const swatch = (colour) => element("span", { class: "swatch", style: `background: ${colour}` });

function notice(kind, lead, text) {
  return element(
    "p",
    { class: `notice ${kind}` },
    element("strong", {}, lead),
    " ",
    element("span", {}, text),
  );
}

// Each card is { title, facts: [[name, value]], sentences }.
function cardsOf(cards) {
  const fact = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  const card = ({ title, facts, sentences = [] }) =>
    element(
      "div",
      {},
      title && element("h4", {}, title),
      element("dl", {}, facts.map(fact)),
      sentences.map((sentence) => element("p", {}, sentence)),
    );
  return element("div", { class: "cards" }, cards.map(card));
}

// A figure from its SVG text, with tooltips and a download.
function figureOf(name, svgText, caption) {
  const svg = document.adoptNode(new DOMParser().parseFromString(svgText, "image/svg+xml").documentElement);
  addHints(svg);
  const download = button("SVG", () => save(`${name}.svg`, svgText));
  return element(
    "figure",
    { class: "panel", "data-plot": name },
    svg,
    element("figcaption", {}, caption, " ", download),
  );
}

const wholeNumbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const whole = (value) => wholeNumbers.format(value);
const decimals = (places) => (value) => value.toFixed(places);
const significant = (value) =>
  Number.isInteger(value) ? whole(value) : String(Number(value.toPrecision(3)));
const tiny = (value) => (value && value < 0.001 ? value.toExponential(0) : significant(value));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const encodedFolder = (run) => run.folder.split("/").map(encodeURIComponent).join("/");
const linkTo = (run) => `#/${encodedFolder(run)}`;
const fileOf = (run, name) => `./${encodedFolder(run)}/${name}`;

// Without what XML forbids, and the marks that would reverse the text around a name.
const showable = (text) => text.replace(/[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu, "\ufffd");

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
