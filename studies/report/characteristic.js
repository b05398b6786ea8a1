// The differential current against the restraint current, over the time in view.

const threshold = (restraint) =>
  Math.max(...data.characteristic.lines.map(([offset, slope]) => offset + slope * restraint));

let trajectory = {};

// Each phase's [restraint, differential] points, less those that would fall on the pixel of the one before.
function trajectoryInView() {
  const [first, last] = samplesInView();
  if (trajectory.first === first && trajectory.last === last) return trajectory;
  const [operate, restraint] = ["operate", "restraint"].map((id) => panelById(id).series);
  const reach = (each) => 1.1 * Math.max(1, ...each.map((series) => envelope(series, first, last, 1)[0][1]));
  const right = Math.max(reach(restraint), reach(operate) / 2);
  const top = Math.max(reach(operate), right / 2);
  const paths = operate.map((series, phase) => {
    const path = [];
    for (let i = first, lastX = Infinity, lastY = 0; i <= last; i++) {
      const x = valueOf(restraint[phase], i), y = valueOf(series, i);
      if (Math.abs(x - lastX) < right / 400 && Math.abs(y - lastY) < top / 400) continue;
      path.push([(lastX = x), (lastY = y)]);
    }
    return path;
  });
  return (trajectory = { first, last, right, top, paths, operate, restraint });
}

function drawCharacteristic(canvas) {
  const { pen, width, height } = blank(canvas);
  const { right, top, paths, operate, restraint } = trajectoryInView();
  const left = 32, head = 18, inner = width - left - 8, tall = height - head - 32;
  const place = ([x, y]) => [left + (x / right) * inner, head + (1 - y / top) * tall];

  for (const x of ticks(0, right, 6)) {
    box(pen, place([x, 0])[0], head, 1, tall, GRID);
    label(pen, x, place([x, 0])[0], head + tall + 9, "center");
  }
  for (const y of ticks(0, top, 6)) {
    box(pen, left, place([0, y])[1], inner, 1, GRID);
    label(pen, y, left - 5, place([0, y])[1], "right");
  }
  label(pen, "Restraint, Ir (pu)", left + inner / 2, height - 7, "center");
  label(pen, "Differential, Id (pu)", 0, 7, "left");
  operate.forEach((series, phase) => label(pen, series.label, width - 44 + 16 * phase, 7, "center", colourOf(series)));

  clipped(pen, left, head, inner, tall + 1, () => {
    const curve = Array.from({ length: 201 }, (_, i) => place([(i * right) / 200, threshold((i * right) / 200)]));
    stroke(pen, curve, INK, 1.5);
    pen.lineTo(width, -height);
    pen.lineTo(left, -height);
    pen.fillStyle = "#c6282812";
    pen.fill();
    const highSet = data.characteristic.high_set;
    if (highSet !== null) {
      stroke(pen, [place([0, highSet]), place([right, highSet])], INK, 1, [5, 4]);
      label(pen, "high set", left + 4, place([0, highSet])[1] - 7, "left");
    }
    paths.forEach((path, phase) => stroke(pen, path.map(place), colourOf(operate[phase]), 1.3));
  });

  const inView = (sample) => sample !== null && sample >= view.from && sample <= view.to;
  pen.setLineDash([]);
  operate.forEach((series, phase) => {
    for (const [sample, radius, paint] of [[data.trip, 5, "stroke"], [view.cursor, 3.5, "fill"]]) {
      if (!inView(sample)) continue;
      pen.beginPath();
      pen.arc(...place([valueOf(restraint[phase], sample), valueOf(series, sample)]), radius, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: colourOf(series), fillStyle: colourOf(series), lineWidth: 1.5 });
      pen[paint]();
    }
  });
}
