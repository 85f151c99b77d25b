// The front page's plot of the nights.
"use strict";

whenSeen("by-night", (id) => {
  const points = DATA.nights.map(({ night, frames, targets, snr, warnings }) => ({
    x: night,
    y: snr ?? 0,
    warns: warnings.length > 0 || !frames,
    text: label(night, `${frames} reduced: ${targets.slice(0, 8).join(", ")}${targets.length > 8 ? ", …" : ""}`, ...warnings.map(flagLine)),
    link: `nights/${night}.html`,
  }));
  const traces = [
    markers(points.filter(({ warns }) => !warns), { name: "no warnings", crowd: points.length }),
    markers(points.filter(({ warns }) => warns), { name: "with warnings", color: COLOURS[1], symbol: "diamond", crowd: points.length }),
  ];
  draw(id, traces, { xaxis: axis("", { type: "date" }), yaxis: axis("median S/N", { rangemode: "tozero" }) });
});
