// Everything that is drawn against time: signals, the timeline of elements, and the overview.

const LEFT = 136, RIGHT = 8, AXIS = 16, ROW = 15;
const FLAG_COLOURS = { trip: TRIP, element: "#ee8a4e", restraint: "#3d9469", state: "#9aa8b6", alarm: "#d9a404" };

const plotWidth = (width) => width - LEFT - RIGHT;
const xOf = (sample, width) => LEFT + ((sample - view.from) / (view.to - view.from)) * plotWidth(width);

function drawTimeGrid(pen, width, bottom) {
  for (const ms of ticks(timeOf(view.from) * 1e3, timeOf(view.to) * 1e3, plotWidth(width) / 70)) {
    const x = xOf(sampleAt(ms / 1e3), width);
    box(pen, x, 0, 1, bottom, GRID);
    if (x < width - 20) label(pen, ms, x, bottom + AXIS / 2, "center");
  }
  label(pen, "ms", LEFT - 26, bottom + AXIS / 2, "right");
}

function drawMarks(pen, width, bottom) {
  const upright = (sample) => [[xOf(sample, width), 0], [xOf(sample, width), bottom]];
  if (data.trip !== null) stroke(pen, upright(data.trip), TRIP, 1.2, [4, 3]);
  if (view.cursor !== null) stroke(pen, upright(view.cursor), INK, 0.7);
  if (view.selection) {
    const [from, to] = view.selection.map((sample) => xOf(sample, width));
    box(pen, from, 0, to - from, bottom, SHADE);
  }
}

// [sample, value] for each sample in view or, where they crowd, the extremes at each pixel.
function pointsInView(series, pixels) {
  const [first, last] = samplesInView();
  const key = `${first} ${last} ${pixels}`;
  if (series.key !== key) {
    const count = last - first + 1;
    series.key = key;
    series.points = count <= 3 * pixels
      ? Array.from({ length: count }, (_, i) => [first + i, valueOf(series, first + i)])
      : envelope(series, first, last, pixels).flatMap((pair, column) =>
        (column % 2 ? pair.reverse() : pair).map((value) => [first + ((column + 0.5) * count) / pixels, value]));
  }
  return series.points;
}

function drawPanel(panel) {
  const { pen, width, height } = blank(panel.canvas);
  const bottom = height - AXIS;
  const shown = panel.series.filter((series) => !series.hidden);
  const lines = shown.map((series) => pointsInView(series, Math.max(plotWidth(width), 1)));
  let low = 0, high = 0;
  for (const line of lines) for (const [, value] of line) [low, high] = [Math.min(low, value), Math.max(high, value)];
  high = Math.max(high, low + (panel.least ?? 0.05));
  const margin = 0.07 * (high - low);
  const yOf = (value) => ((high + margin - value) / (high - low + 2 * margin)) * bottom;

  drawTimeGrid(pen, width, bottom);
  for (const value of ticks(low - margin / 2, high + margin / 2, 5)) {
    box(pen, LEFT, yOf(value), plotWidth(width), 1, value === 0 ? "#b9c4cf" : GRID);
    label(pen, value, LEFT - 6, clamp(yOf(value), 5, bottom), "right");
  }
  label(pen, panel.unit, LEFT - 50, bottom / 2, "right");
  clipped(pen, LEFT, 0, plotWidth(width), bottom, () => {
    lines.forEach((line, index) => {
      const points = line.map(([sample, value]) => [xOf(sample, width), yOf(value)]);
      stroke(pen, points, colourOf(shown[index]), 1.3);
    });
    drawMarks(pen, width, bottom);
  });
  for (const series of panel.series) {
    series.output.value = view.cursor === null ? "" : short(valueOf(series, view.cursor));
  }
}

// Each scheme's trip shares a row with its name.
const timelineRows = data.timelines.flatMap(({ title, rows }) => {
  const trip = rows.find((row) => row.kind === "trip") ?? { edges: [], doc: "" };
  return [{ ...trip, label: title, isHeading: true }, ...rows.filter((row) => row !== trip)];
});

function drawTimeline(canvas) {
  const { pen, width, height } = blank(canvas);
  const bottom = height - AXIS;
  drawTimeGrid(pen, width, bottom);
  timelineRows.forEach((row, index) => {
    const top = index * ROW;
    if (row.isHeading) box(pen, 0, top, width - RIGHT, 1, "#cfd7df");
    pen.font = row.isHeading ? `bold ${FONT}` : FONT;
    clipped(pen, 0, top, LEFT - 4, ROW, () =>
      label(pen, row.label, row.isHeading ? 0 : 8, top + ROW / 2 + 1, "left", row.isHeading ? INK : QUIET));
    for (let i = 0; i < row.edges.length; i += 2) {
      const [rise, fall] = [Math.max(row.edges[i], view.from), Math.min(row.edges[i + 1], view.to)];
      if (fall < rise) continue;
      const x = xOf(rise, width);
      box(pen, x, top + 3, Math.max(xOf(fall, width) - x, 1), ROW - 5, FLAG_COLOURS[row.kind]);
    }
  });
  clipped(pen, LEFT, 0, plotWidth(width), bottom, () => drawMarks(pen, width, bottom));
}

let overviewShape = [];

function drawOverview(canvas) {
  const { pen, width, height } = blank(canvas);
  const columns = Math.max(Math.min(plotWidth(width), data.samples), 1);
  if (overviewShape.length !== columns) {
    const envelopes = panels[0].series.map((series) => envelope(series, 0, data.samples - 1, columns));
    overviewShape = envelopes[0].map((_, x) => Math.max(...envelopes.flatMap((each) => each[x].map(Math.abs))));
  }
  const peak = Math.max(...overviewShape, 0.05), pitch = plotWidth(width) / columns;
  overviewShape.forEach((size, column) => {
    const bar = Math.max((size / peak) * (height - 4), 1);
    box(pen, LEFT + column * pitch, (height - bar) / 2, pitch + 0.5, bar, "#b9c4cf");
  });
  const across = (sample) => LEFT + (sample / (data.samples - 1)) * plotWidth(width);
  const [from, to] = [across(view.from), Math.max(across(view.to), across(view.from) + 2)];
  box(pen, from, 0, to - from, height, SHADE);
  for (const x of [from, to - 1]) box(pen, x, 0, 1, height, COLOURS[2]);
  if (data.trip !== null) box(pen, across(data.trip), 0, 1.5, height, TRIP);
  label(pen, "whole record", 0, height / 2, "left");
}
