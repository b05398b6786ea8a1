// The replay's data, and the state that all plots share. Positions are sample numbers.

const data = JSON.parse(document.getElementById("data").textContent);
const panels = data.sections.flatMap((section) => section.panels);
const view = { from: 0, to: data.samples - 1, cursor: null, selection: null };

const timeOf = (sample) => data.start_s + sample / data.rate_hz;
const sampleAt = (seconds) => (seconds - data.start_s) * data.rate_hz;
const panelById = (id) => panels.find((panel) => panel.id === id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The reverse of pack_values in packing.py.
async function unpack(series) {
  const text = atob(series.packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 2;
  series.words = new Int16Array(count);
  for (let i = 0, word = 0; i < count; i++) {
    word = (word + planes[i] + (planes[count + i] << 8)) & 0xffff;
    series.words[i] = word;
  }
  delete series.packed;
}

const valueOf = (series, sample) => series.words[sample] * series.step;

// The least and greatest value of each of `columns` equal parts of a span, so that no peak is lost.
function envelope(series, first, last, columns) {
  const { words, step } = series;
  const stride = (last - first + 1) / columns;
  return Array.from({ length: columns }, (_, column) => {
    const start = first + Math.floor(column * stride);
    const end = Math.min(first + Math.floor((column + 1) * stride), last);
    let low = words[start], high = low;
    for (let i = start + 1; i <= end; i++) {
      if (words[i] < low) low = words[i];
      else if (words[i] > high) high = words[i];
    }
    return [low * step, high * step];
  });
}

const samplesInView = () => [Math.floor(view.from), Math.min(Math.ceil(view.to), data.samples - 1)];
