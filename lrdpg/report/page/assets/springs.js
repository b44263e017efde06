// The layout of an opened cluster: edges pull, all discs push, and a weak pull to the middle holds the parts.

const LAYOUT_STEPS = 200;
const GOLDEN_ANGLE = 2.39996;

// Moves the discs from where they are, which should be within a few units of the origin.
function relax(discs, edges) {
  const n = discs.length;
  const [x, y] = [
    discs.map((disc, i) => disc.x + Math.cos(GOLDEN_ANGLE * i) * Math.sqrt(i / n)),
    discs.map((disc, i) => disc.y + Math.sin(GOLDEN_ANGLE * i) * Math.sqrt(i / n)),
  ];
  const places = new Map(discs.map((disc, i) => [disc, i]));
  const pairs = edges.map(({ from, to }) => [places.get(from), places.get(to)]);
  const pull = (2 * n) / Math.max(pairs.length, n);
  for (let step = 0; step < LAYOUT_STEPS; step++) {
    const [forceX, forceY] = [x.map((value) => -0.4 * value), y.map((value) => -0.55 * value)];
    const attract = (i, j, strength) => {
      const [dx, dy] = [strength * (x[j] - x[i]), strength * (y[j] - y[i])];
      forceX[i] += dx;
      forceY[i] += dy;
      forceX[j] -= dx;
      forceY[j] -= dy;
    };
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) attract(i, j, -1 / ((x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 + 1e-3));
    }
    for (const [i, j] of pairs) attract(i, j, pull / 4);
    const longest = 2 * (1 - step / LAYOUT_STEPS) ** 2 + 0.02;
    for (let i = 0; i < n; i++) {
      const share = Math.min(0.3, longest / Math.hypot(forceX[i], forceY[i]));
      x[i] += share * forceX[i];
      y[i] += share * forceY[i];
    }
  }
  discs.forEach((disc, i) => Object.assign(disc, { x: x[i], y: y[i] }));
}
