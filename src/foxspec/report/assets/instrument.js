// The instrument's page. Its plots share their axis of time.
"use strict";

function drawGauge(id, { title, unit, digits, series }) {
  const parts = distinct(series.map(({ part }) => part));
  const points = series.flatMap(({ part, setup, day, night, value, odd }) =>
    value.map((y, index) => ({
      part,
      x: day[index],
      y,
      odd: odd[index],
      text: label(day[index], `${title}, ${part}: ${fixed(y, digits)} ${unit}`, setup, odd[index] && "an outlier"),
      link: `nights/${night[index]}.html`,
    })),
  );
  const usual = points.filter(({ odd }) => !odd).map(({ y }) => y);
  const limits = distinct(usual).length > 1 ? extent(usual, 0.5) : undefined;
  const traces = parts.map((name, index) =>
    markers(points.filter(({ part }) => part === name), { name, color: colour(index), limits, crowd: points.length }),
  );
  const rings = markers(points.filter(({ odd }) => odd), { name: "outlier", limits });
  rings.marker = { symbol: "circle-open", size: 15, color: INK, line: { width: 1.2 } };
  const layout = { xaxis: axis("", { type: "date" }), yaxis: axis(unit), showlegend: true, ...changeMarks(DATA.changes) };
  return draw(id, [...traces, rings], layout);
}

const gaugePlots = [];
let zoomed = null;

function follow(plot) {
  return Plotly.update(plot, {}, zoomed ? { "xaxis.range": [...zoomed] } : { "xaxis.autorange": true });
}

for (const [name, gauge] of Object.entries(DATA.gauges)) {
  whenSeen(name, async (id) => {
    const plot = await drawGauge(id, gauge);
    if (zoomed) follow(plot);
    gaugePlots.push(plot);
    plot.on("plotly_relayout", () => {
      zoomed = plot.layout.xaxis.autorange ? null : plot.layout.xaxis.range;
      gaugePlots.filter((other) => other !== plot).forEach(follow);
    });
  });
}
