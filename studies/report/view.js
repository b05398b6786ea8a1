// Builds the plots, and links them: one zoom and one cursor for all.

const byId = (id) => document.getElementById(id);
const NARROWEST_VIEW = 8;
const drawers = new Map(); // canvas -> the function that draws it
let isDrawPending = false;

function draw(everything) {
  isDrawPending = false;
  for (const [canvas, drawer] of drawers) {
    const { top, bottom } = canvas.getBoundingClientRect();
    if (everything || (bottom > -200 && top < innerHeight + 200)) drawer(canvas);
  }
  byId("cursor").value = view.cursor === null ? "" : `${(timeOf(view.cursor) * 1e3).toFixed(2)} ms`;
}

function redraw() {
  if (!isDrawPending) requestAnimationFrame(() => draw(false));
  isDrawPending = true;
}

function show(from, to) {
  const span = clamp(to - from, NARROWEST_VIEW, data.samples - 1);
  view.from = clamp(from, 0, data.samples - 1 - span);
  view.to = view.from + span;
  redraw();
}

function zoom(factor, about = (view.from + view.to) / 2) {
  if (factor < 1 && view.to - view.from <= NARROWEST_VIEW) return;
  show(about - (about - view.from) * factor, about + (view.to - about) * factor);
}

const showAll = () => show(0, data.samples - 1);

function showEvent() {
  const { trip, event, cycle } = data;
  if (trip === null) return event === null ? showAll() : show(event - 2 * cycle, event + 14 * cycle);
  const start = event !== null && event <= trip && trip - event < 30 * cycle ? event : trip - cycle;
  show(start - 1.5 * cycle, trip + 4 * cycle);
}

function shareAcross(canvas, event) {
  const { left, width } = canvas.getBoundingClientRect();
  return clamp((event.clientX - left - LEFT) / plotWidth(width), 0, 1);
}

function linkToView(canvas) {
  const sampleUnder = (event) => view.from + shareAcross(canvas, event) * (view.to - view.from);
  let grip = null;
  const release = () => {
    grip = view.selection = null;
    redraw();
  };
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    grip = { sample: sampleUnder(event), x: event.clientX, pans: event.shiftKey };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const sample = sampleUnder(event);
    if (grip?.pans) show(view.from + grip.sample - sample, view.to + grip.sample - sample);
    else if (grip) view.selection = [grip.sample, sample].sort((a, b) => a - b);
    view.cursor = Math.round(sampleUnder(event));
    redraw();
  };
  canvas.onpointerup = (event) => {
    if (view.selection && Math.abs(event.clientX - grip.x) > 4) show(...view.selection);
    release();
  };
  canvas.onpointercancel = release;
  canvas.ondblclick = showAll;
  // A pinch arrives as Ctrl and the wheel; the plain wheel is left to scroll the page.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY, -30, 30) / 100), sampleUnder(event));
  }, { passive: false });
}

function legendEntry(series) {
  const swatch = element("i");
  swatch.style.background = colourOf(series);
  series.output = element("output");
  const title = `${series.doc ?? series.label} (click to hide or show)`;
  const button = element("button", { title }, swatch, series.label, series.output);
  button.onclick = () => {
    series.hidden = !series.hidden;
    button.setAttribute("aria-pressed", !series.hidden);
    redraw();
  };
  return button;
}

function timeCanvas(description, drawer) {
  const canvas = element("canvas", { role: "img", ariaLabel: description });
  drawers.set(canvas, drawer);
  linkToView(canvas);
  return canvas;
}

function panelFigure(panel) {
  panel.canvas = timeCanvas(panel.title, () => drawPanel(panel));
  const heading = [element("b", {}, panel.title), element("span", { className: "quiet" }, panel.note ?? "")];
  return element("figure", {}, element("figcaption", {}, ...heading, ...panel.series.map(legendEntry)), panel.canvas);
}

function timelineFigure() {
  const canvas = timeCanvas("When each element was set", drawTimeline);
  canvas.style.height = `${timelineRows.length * ROW + AXIS}px`;
  canvas.onmousemove = (event) => {
    const row = timelineRows[Math.floor(event.offsetY / ROW)];
    canvas.title = row?.doc ?? "";
  };
  const key = Object.entries(FLAG_COLOURS).map(([kind, colour]) => {
    const swatch = element("i");
    Object.assign(swatch.style, { background: colour, height: "8px" });
    return element("span", {}, swatch, kind);
  });
  const hint = element("span", { className: "quiet" }, "Point at a row for its meaning.");
  return element("figure", {}, element("figcaption", {}, hint, ...key), canvas);
}

function build() {
  const card = (title, figures) => element("section", { className: "card" }, element("h2", {}, title), ...figures);
  const cards = data.sections
    .filter((section) => section.panels.length)
    .map((section) => card(section.title, section.panels.map(panelFigure)));
  cards.splice(1, 0, card("Timeline of elements", [timelineFigure()]));
  byId("plots").append(...cards);

  const overview = byId("overview");
  drawers.set(overview, drawOverview).set(byId("characteristic"), drawCharacteristic);
  overview.onpointerdown = overview.onpointermove = (event) => {
    if (event.buttons !== 1) return;
    const centre = shareAcross(overview, event) * (data.samples - 1), half = (view.to - view.from) / 2;
    show(centre - half, centre + half);
  };
  byId("show-event").onclick = showEvent;
  byId("show-all").onclick = showAll;
  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  addEventListener("scroll", redraw);
  addEventListener("resize", redraw);
  addEventListener("beforeprint", () => draw(true));
}

for (const series of panels.flatMap((panel) => panel.series)) await unpack(series);
build();
byId("status").remove();
document.querySelector("main").hidden = false;
view.cursor = data.trip;
showEvent();
draw(true);
