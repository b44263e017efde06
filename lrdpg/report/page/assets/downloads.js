// Saving tables and figures.

function save(name, ...parts) {
  const address = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

// Written as lrdpg.store.spreadsheet writes it, so that no name can run as a formula.
function tsvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = value
    .replace(/[\x00-\x08\x0b-\x1f\x7f]/g, (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, "0")}`)
    .replace(/(?:^|(?<=[;\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=\t)/g, "'");
  return /[\t\n",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function tsvOf(header, rows) {
  const text = [header, ...rows].map((row) => `${row.map(tsvCell).join("\t")}\n`).join("");
  // Excel needs the mark to read UTF-8.
  return /^[\x00-\x7f]*$/.test(text) ? text : `\ufeff${text}`;
}

// A table's header and rows.
function linesOf(table) {
  const columns = Object.values(table);
  return [Object.keys(table), upTo(rowCount(table)).map((row) => columns.map((column) => column[row]))];
}

const svgText = (svg) => `${new XMLSerializer().serializeToString(svg)}\n`;

// At three times the size, which is over 300 dots an inch across a printed page.
async function savePng(name, svg) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svgText(svg))}`;
  await image.decode();
  const canvas = element("canvas", { width: 3 * image.width, height: 3 * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => save(name, blob));
}
