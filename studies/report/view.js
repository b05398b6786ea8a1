// Builds the plots, and links them: one zoom and two cursors for all.

const NARROWEST_VIEW = PERIOD / 8, GRAB_PIXELS = 5, ROWS_IN_CANVAS = 100;
const drawers = new Map(); // canvas -> the function that draws it
const cursorInputs = [byId("cursor1"), byId("cursor2")];
let isDrawPending = false, isStale = true;

function fillReadings() {
  isStale = false;
  const apart = view.cursors[0] - view.cursors[1];
  cursorInputs.forEach((input, index) => (input.value = milliseconds(view.cursors[index])));
  document.getElementsByName("active")[view.active].checked = true;
  byId("difference").value = `${milliseconds(apart)} ms, ${(apart / periodAt(cursorTime())).toFixed(2)} cycles`;
  for (const output of document.querySelectorAll(".active-cursor")) output.value = view.active + 1;
  for (const series of panels.flatMap((panel) => panel.series)) {
    series.output.value = short(valueAt(series, cursorTime()) * factorOf(series));
  }
  fillPhasors();
  fillHarmonics();
}

function draw(everything) {
  isDrawPending = false;
  if (isStale) fillReadings();
  const isNear = ({ top, bottom }) => everything || (bottom > -200 && top < innerHeight + 200);
  const due = [...drawers].filter(([canvas]) => canvas.clientWidth && isNear(canvas.getBoundingClientRect()));
  for (const [canvas, drawer] of due) drawer(canvas);
}

function redraw() {
  if (!isDrawPending) requestAnimationFrame(() => draw(false));
  isDrawPending = true;
}

function refresh() {
  isStale = true;
  redraw();
}

function show(from, to) {
  const span = clamp(to - from, NARROWEST_VIEW, data.end);
  view.from = clamp(from, 0, data.end - span);
  view.to = view.from + span;
  redraw();
}

function zoom(factor, about = (view.from + view.to) / 2) {
  if (factor < 1 && view.to - view.from <= NARROWEST_VIEW * 1.001) return;
  show(about - (about - view.from) * factor, about + (view.to - about) * factor);
}

const showAll = () => show(0, data.end);

function showEvent() {
  const { trip, onset, deciding } = data;
  if (trip === null && onset === null) return showAll();
  const period = periodAt(deciding);
  const isNear = onset !== null && Math.abs(deciding - onset) < 30 * period;
  const start = isNear ? Math.min(onset, deciding) : deciding - period;
  show(start - 1.5 * period, trip === null ? Math.max(start + 14 * period, deciding + 4 * period) : trip + 4 * period);
}

function placeCursor(index, time) {
  view.active = index;
  view.cursors[index] = clamp(time, 0, data.end);
  refresh();
}

function nearestSample(axis, time) {
  const sample = sampleAt(axis, time);
  return sample ? axis.times[sample.index] : time;
}

function stepCursor(event) {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.target.matches("input[type=number], select")) return;
  event.preventDefault();
  const axis = data.axes.record, sample = sampleAt(axis, cursorTime());
  const next = sample && !event.shiftKey ? axis.times[sample.index + step] : cursorTime() + step * periodAt(cursorTime());
  placeCursor(view.active, next ?? cursorTime());
}

function shareAcross(canvas, event) {
  const { left, width } = canvas.getBoundingClientRect();
  return clamp((event.clientX - left - LEFT) / plotWidth(width), 0, 1);
}

// `snapped` turns the time under the pointer into that of a sample or an edge.
function linkToView(canvas, snapped) {
  const timeUnder = (event) => view.from + shareAcross(canvas, event) * (view.to - view.from);
  const reach = () => (GRAB_PIXELS / plotWidth(canvas.clientWidth)) * (view.to - view.from);
  const cursorUnder = (event) =>
    [view.active, 1 - view.active].find((index) => Math.abs(view.cursors[index] - timeUnder(event)) < reach());
  const place = (index, event) => placeCursor(index, snapped(timeUnder(event), reach(), event));
  let grip = null;
  const release = () => {
    grip = view.selection = null;
    redraw();
  };
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    grip = { time: timeUnder(event), x: event.clientX, pans: event.shiftKey, cursor: cursorUnder(event) };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const time = timeUnder(event);
    canvas.style.cursor = cursorUnder(event) === undefined ? "" : "ew-resize";
    if (!grip) return;
    if (grip.pans) show(view.from + grip.time - time, view.to + grip.time - time);
    else if (grip.cursor !== undefined) place(grip.cursor, event);
    else view.selection = [grip.time, time].sort((a, b) => a - b);
    redraw();
  };
  canvas.onpointerup = (event) => {
    if (grip && Math.abs(event.clientX - grip.x) <= GRAB_PIXELS) place(grip.cursor ?? view.active, event);
    else if (view.selection) show(...view.selection);
    release();
  };
  canvas.onpointercancel = release;
  canvas.ondblclick = showAll;
  // A pinch arrives as Ctrl and the wheel; the plain wheel is left to scroll the page.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY, -30, 30) / 100), timeUnder(event));
  }, { passive: false });
}

function legendEntry(series) {
  series.output = element("output");
  const title = `${series.doc ?? series.label} (click to hide or show)`;
  const button = element("button", { title }, swatch(colourOf(series)), series.label, series.output);
  button.onclick = () => {
    series.hidden = !series.hidden;
    button.setAttribute("aria-pressed", !series.hidden);
    redraw();
  };
  return button;
}

function timeCanvas(description, drawer, snapped) {
  const canvas = element("canvas", { role: "img", ariaLabel: description });
  drawers.set(canvas, drawer);
  linkToView(canvas, snapped);
  return canvas;
}

function panelFigure(panel) {
  const snapped = (time) => nearestSample(data.axes[panel.axis], time);
  panel.canvas = timeCanvas(panel.title, () => drawPanel(panel), snapped);
  const heading = [element("b", {}, panel.title), element("span", { className: "quiet" }, panel.note ?? "")];
  return element("figure", {}, element("figcaption", {}, ...heading, ...panel.series.map(legendEntry)), panel.canvas);
}

function timelineCanvas(rows) {
  const rowUnder = (event) => rows[Math.floor(event.offsetY / ROW)];
  const nearestEdge = (time, reach, event) => {
    const near = (rowUnder(event)?.edges ?? []).filter((edge) => Math.abs(edge - time) < reach);
    return near.sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0] ?? nearestSample(data.axes.relay, time);
  };
  const canvas = timeCanvas("When each element was set", () => drawTimeline(canvas, rows), nearestEdge);
  canvas.style.height = `${rows.length * ROW + AXIS}px`;
  canvas.onmousemove = (event) => (canvas.title = rowUnder(event)?.doc ?? "");
  return canvas;
}

// A canvas cannot be of any height, so many rows take several.
function fillTimeline(withSteady) {
  const rows = timelineRows.filter((row) => withSteady || !row.isSteady), holder = byId("timeline");
  for (const canvas of holder.children) drawers.delete(canvas);
  holder.replaceChildren();
  for (let first = 0; first < rows.length; first += ROWS_IN_CANVAS) {
    holder.append(timelineCanvas(rows.slice(first, first + ROWS_IN_CANVAS)));
  }
  redraw();
}

function timelineFigure() {
  const key = Object.entries(FLAG_COLOURS).map(([kind, colour]) =>
    element("span", { className: "key" }, swatch(colour), kind));
  const steady = timelineRows.filter((row) => row.isSteady).length;
  const tick = element("input", { type: "checkbox", id: "steady", onchange: () => fillTimeline(tick.checked) });
  const hint = steady
    ? element("label", { className: "quiet" }, tick, `Show the ${steady} digital channels that never change`)
    : element("span", { className: "quiet" }, "Point at a row for its meaning.");
  return element("figure", {}, element("figcaption", {}, hint, ...key), element("div", { id: "timeline" }));
}

function buildPlots() {
  const card = (title, figures) => element("section", { className: "card" }, element("h2", {}, title), ...figures);
  const cards = data.cards.map(({ title, panels: members }) => card(title, members.map(panelFigure)));
  cards.splice(1, 0, card("Elements and digital channels", [timelineFigure()]));
  byId("plots").append(...cards);
  fillTimeline(false);

  const overview = byId("overview");
  drawers.set(overview, drawOverview).set(byId("characteristic"), drawCharacteristic);
  drawers.set(byId("diagram"), drawPhasors);
  overview.onpointerdown = overview.onpointermove = (event) => {
    if (event.buttons !== 1) return;
    const centre = shareAcross(overview, event) * data.end, half = (view.to - view.from) / 2;
    show(centre - half, centre + half);
  };
  byId(data.characteristic ? "no-curve" : "curve").remove();
}

function buildControls() {
  byId("show-event").onclick = showEvent;
  byId("show-all").onclick = showAll;
  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  byId("units").onchange = ({ target }) => {
    view.units = target.value;
    refresh();
  };
  cursorInputs.forEach((input, index) => {
    input.onchange = () => {
      placeCursor(index, input.value === "" ? view.cursors[index] : input.value / 1e3);
      const half = (view.to - view.from) / 2;
      if (cursorTime() < view.from || cursorTime() > view.to) show(cursorTime() - half, cursorTime() + half);
    };
    document.getElementsByName("active")[index].onchange = () => placeCursor(index, view.cursors[index]);
  });
  for (const panel of waveforms) {
    panel.isDrawn = [...inputSeries("current"), inputSeries("voltage")[0]].includes(panel.series[0]);
    const isNamed = panel.isInput || panel.id || panel.series.length === 1;
    const names = isNamed ? "" : `: ${panel.series.map((series) => series.label).join(", ")}`;
    byId("harmonics-of").append(element("option", { selected: panel.id === "differential" }, panel.title + names));
  }
  byId("harmonics-of").onchange = refresh;
  addEventListener("keydown", stepCursor);
  for (const kind of ["scroll", "toggle", "resize"]) addEventListener(kind, redraw, true);
  addEventListener("beforeprint", () => draw(true));
}

await unpackAll();
buildPlots();
buildControls();
document.querySelector("main").hidden = false;
view.cursors = [data.deciding, data.onset ?? Math.max(data.deciding - PERIOD, 0)];
showEvent();
draw(false);
byId("status").remove();
