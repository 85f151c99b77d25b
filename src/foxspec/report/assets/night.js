// A night's page.
"use strict";

const STARS = distinct(DATA.frames.map(({ star }) => star));

function frameLines({ star, flags }) {
  return [star, ...flags.map((flag) => flagLine(DATA.flags[flag]))];
}

function drawThroughNight(id, title, digits) {
  const traces = STARS.map((name, index) => {
    const points = DATA.frames.filter((frame) => frame.star === name && frame[id] !== null).map((frame) => ({
      x: frame.start,
      y: frame[id],
      error: frame[`${id}_err`],
      text: label(frame.frame, `${title} ${fixed(frame[id], digits)}`, ...frameLines(frame)),
      link: frame.page,
    }));
    return markers(points, { name, color: colour(index) });
  });
  if (!traces.some(({ x }) => x.length)) return document.getElementById(id).replaceWith(element("p", {}, "Not measured."));
  return draw(id, traces, { xaxis: axis("start (UTC)", { type: "date", tickformat: "%H:%M" }), yaxis: axis(""), showlegend: false });
}

function drawCut(id, { electrons, traces }) {
  const found = Object.entries(traces).map(([fibre, { column, order }], index) => {
    const points = column.map((x, row) => ({
      x,
      y: electrons[Math.round(x)] ?? 0,
      text: label(`Order ${order[row]}, fibre ${fibre}`, `column ${fixed(x)}`),
    }));
    return markers(points, { name: `fibre ${fibre}`, color: colour(index), size: 5 });
  });
  const cut = curve(electrons.map((_, column) => column), electrons, GREY, { line: { color: "#b9c3ce", width: 1 } });
  return draw(id, [cut, ...found], { xaxis: axis("column, with the chips side by side"), yaxis: axis("e⁻") });
}

function drawResiduals(id, { wave, residual, rejected, limit }) {
  const isRejected = new Set(rejected);
  const lines = wave.map((x, index) => ({
    x,
    y: residual[index],
    text: label(`${fixed(x)} Å`, `${fixed(residual[index], 0)} m/s`, isRejected.has(index) && "rejected"),
  }));
  const limits = [-limit, limit];
  const traces = [
    markers(lines.filter((_, index) => !isRejected.has(index)), { name: "used", size: 2.5, limits }),
    markers(rejected.map((index) => lines[index]), { name: "rejected", color: COLOURS[1], symbol: "x-thin", size: 5, limits }),
  ];
  return draw(id, traces, { xaxis: axis("wavelength (Å); a triangle is off the scale"), yaxis: axis("m/s") });
}

drawOrders(
  DATA.frames.filter(({ orders }) => orders).map((frame) => ({
    orders: frame.orders,
    color: colour(STARS.indexOf(frame.star)),
    title: frame.frame,
    lines: frameLines(frame),
    link: frame.page,
  })),
);
whenSeen("snr", (id) => drawThroughNight(id, "S/N", 0));
whenSeen("drift", (id) => drawThroughNight(id, "drift", 2));
DATA.calibrations.forEach(({ cut, residuals }, number) => {
  whenSeen(`cut-${number}`, (id) => drawCut(id, cut));
  for (const [fibre, lines] of Object.entries(residuals)) {
    whenSeen(`residuals-${number}-${fibre}`, (id) => drawResiduals(id, lines));
  }
});
