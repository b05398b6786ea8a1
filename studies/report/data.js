// The replay's data, and the state that all plots share. Times are in seconds from the record's first sample.

const data = JSON.parse(document.getElementById("data").textContent);
const panels = data.cards.flatMap((card) => card.panels);
const view = { from: 0, to: data.end, cursors: [0, 0], active: 0, units: "pu", selection: null };
const PERIOD = 1 / data.frequency;
const MISSING = -(2 ** 31);
const TIME_TOLERANCE = 5e-9; // times are packed in nanoseconds

const byId = (id) => document.getElementById(id);
const panelById = (id) => panels.find((panel) => panel.id === id);
const inputSeries = (quantity) =>
  panels.filter((panel) => panel.isInput && panel.quantity === quantity).flatMap((panel) => panel.series);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const periodAt = (time) =>
  1 / ((data.tracked.findLast(([from]) => from <= time) ?? data.tracked[0])?.[1] ?? data.frequency);
const cursorTime = () => view.cursors[view.active];
const factorOf = (series) => series.scales[view.units][0];
const unitOf = (series) => series.scales[view.units][1];

// The reverse of _packed in packing.py.
async function unpack(packed, Words) {
  const text = atob(packed);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Words.BYTES_PER_ELEMENT, count = planes.length / size, bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let i = 0; i < count; i++) bytes[i * size + plane] = planes[plane * count + i];
  }
  const words = new Words(bytes.buffer);
  for (let i = 1; i < count; i++) words[i] += words[i - 1];
  return words;
}

async function unpackAll() {
  for (const axis of Object.values(data.axes)) {
    axis.times = (await unpack(axis.packed, Float64Array)).map((nanoseconds) => nanoseconds / 1e9);
  }
  for (const panel of panels) {
    for (const series of panel.series) {
      const words = await unpack(series.packed, Int32Array);
      series.values = new Float64Array(words).map((word) => (word === MISSING ? NaN : word * series.step));
      series.axis = data.axes[panel.axis];
      delete series.packed;
    }
  }
}

// The last point of an axis at or before a time; -1 if there is none.
function indexAt({ times }, time) {
  let low = -1, high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time + TIME_TOLERANCE) low = middle;
    else high = middle;
  }
  return low;
}

// The sample nearest to a time, and its piece; null where the axis has no samples, or only their envelope.
function sampleAt(axis, time) {
  const { times } = axis, before = Math.max(indexAt(axis, time), 0);
  const index = times[before + 1] - time < time - times[before] ? before + 1 : before;
  const piece = axis.pieces.find(({ first, last }) => first <= index && index <= last);
  const reach = PERIOD / 16, isInside = time > times[piece.first] - reach && time < times[piece.last] + reach;
  return piece.isExact && isInside ? { index, piece } : null;
}

function valueAt(series, time) {
  const sample = sampleAt(series.axis, time);
  return sample ? series.values[sample.index] : NaN;
}

// The part of each piece that is in view, with a point beyond each side. An envelope's points go in pairs.
function piecesInView(axis) {
  const from = indexAt(axis, view.from), to = indexAt(axis, view.to) + 1;
  return axis.pieces
    .filter(({ first, last }) => first <= to && last >= from)
    .map(({ first, last, isExact }) => {
      const start = Math.max(first, from), pairing = isExact ? 0 : (start - first) % 2;
      return { first: start - pairing, last: Math.min(last, to), isExact };
    });
}
