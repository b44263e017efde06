// The packed results. A block is unpacked when it is first needed.

const unpackedBlocks = new Map();

// Resolves to null for a block that the page had no room for.
function block(id) {
  if (!unpackedBlocks.has(id)) unpackedBlocks.set(id, unpack(document.getElementById(id)));
  return unpackedBlocks.get(id);
}

async function unpack(holder) {
  if (!holder) return null;
  const bytes = Uint8Array.from(atob(holder.textContent), (character) => character.charCodeAt(0));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

async function loadRuns() {
  const { columns } = await block("index");
  return columns.folder.map((_, number) => {
    const run = { number };
    for (const name in columns) run[name] = columns[name][number];
    if (run.status === "ok" && run.warned) run.status = "warning";
    return run;
  });
}

async function loadSection(run) {
  const { runs_per_batch: size, plots: titles } = await block("index");
  const [batch, place] = [Math.floor(run.number / size), run.number % size];
  const [accounts, plots] = await Promise.all([block(`accounts-${batch}`), block(`plots-${batch}`)]);
  return { account: accounts[place], plots: plots?.[place], titles };
}
