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

// A table is an object of equally long columns, and a row is known by its number.
const rowCount = (table) => Object.values(table)[0].length;
const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const rowOf = (table, row) => Object.fromEntries(Object.keys(table).map((name) => [name, table[name][row]]));

// A large table gives some columns as { values, repeats }. They are written out once, in place.
function writtenOut(table) {
  for (const [name, { values, repeats }] of Object.entries(table)) {
    if (!repeats) continue;
    table[name] = [];
    repeats.forEach((count, run) => {
      for (let i = 0; i < count; i++) table[name].push(values[run]);
    });
  }
  return table;
}

function rowsWhere(column, holds) {
  const rows = [];
  column.forEach((value, row) => holds(value) && rows.push(row));
  return rows;
}
