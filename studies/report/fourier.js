// Harmonics of the cycle that ends at a time. A least-squares fit equals the DFT where a cycle holds a whole
// number of even samples, and does not leak where it does not. Complex numbers are [re, im].

const HIGHEST_ORDER = 15, LOWEST_ORDER = 3;

const magnitude = ([re, im]) => Math.hypot(re, im);
const angleOf = ([re, im]) => Math.atan2(im, re);
const turned = ([re, im], by) => [re * Math.cos(by) - im * Math.sin(by), re * Math.sin(by) + im * Math.cos(by)];

function dot(first, second) {
  let total = 0;
  for (let i = 0; i < first.length; i++) total += first[i] * second[i];
  return total;
}

// Gauss-Jordan. The matrix is positive definite, so it needs no pivoting.
function inverse(matrix) {
  const rows = matrix.map((row, i) => [...row, ...row.map((_, j) => Number(i === j))]);
  rows.forEach((_, i) => {
    const pivot = rows[i].map((value) => value / rows[i][i]);
    rows.forEach((row, j) => (rows[j] = i === j ? pivot : row.map((value, k) => value - row[i] * pivot[k])));
  });
  return rows.map((row) => row.slice(matrix.length));
}

// What all series on an axis share; null without a whole cycle of samples, or with too few in it.
function cycleFit(axis, time) {
  const sample = sampleAt(axis, time);
  if (!sample) return null;
  const { times } = axis, last = sample.index, period = periodAt(time);
  // Half a step of margin keeps out the sample that is a cycle old, however its time was rounded.
  const first = indexAt(axis, times[last] - period + (times[last] - times[last - 1]) / 2) + 1;
  if (!(first > sample.piece.first && first < last)) return null;
  const inCycle = times.subarray(first, last + 1);
  const longestStep = inCycle.reduce((most, at, i) => Math.max(most, at - times[first + i - 1]), 0);
  const resolved = Math.min(inCycle.length, Math.round(period / longestStep));
  const highest = Math.min(HIGHEST_ORDER, Math.floor((resolved - 1) / 2));
  if (highest < LOWEST_ORDER) return null;
  const basis = [inCycle.map(() => 1)];
  for (let order = 1; order <= highest; order++) {
    const angles = inCycle.map((at) => (2 * Math.PI * order * at) / period);
    basis.push(angles.map(Math.cos), angles.map((angle) => -Math.sin(angle)));
  }
  return { first, last, basis, solver: inverse(basis.map((row) => basis.map((other) => dot(row, other)))) };
}

// Peak phasors by order, against a cosine that peaks at the record's first sample. Order 0 is the mean.
function harmonicsAt(series, time) {
  const { axis } = series;
  if (axis.fitTime !== time) Object.assign(axis, { fitTime: time, fit: cycleFit(axis, time) });
  if (!axis.fit) return [[NaN, NaN], [NaN, NaN]];
  const values = series.values.subarray(axis.fit.first, axis.fit.last + 1);
  const sums = axis.fit.basis.map((row) => dot(row, values));
  const [mean, ...terms] = axis.fit.solver.map((row) => dot(row, sums));
  const late = (2 * Math.PI * (series.skew ?? 0)) / periodAt(time);
  const phasor = (_, i) => turned(terms.slice(2 * i, 2 * i + 2), -late * (i + 1));
  return [[mean, 0], ...Array.from({ length: terms.length / 2 }, phasor)];
}

// Positive, negative and zero sequence of phases A, B and C.
function sequences(phases) {
  return (data.rotation === "ACB" ? [2, 1, 0] : [1, 2, 0]).map((order) => {
    const terms = phases.map((phasor, phase) => turned(phasor, (2 * Math.PI * order * phase) / 3));
    return [0, 1].map((part) => (terms[0][part] + terms[1][part] + terms[2][part]) / 3);
  });
}
