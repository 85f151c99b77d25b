// The periodograms, and the velocities folded at a period.
"use strict";

const PANEL_PX = 64;
const periodField = document.getElementById("period");

/** Weighted least squares for a sinusoid, and an offset for each setup. Null if the data cannot fix them. */
function fitSinusoid(period) {
  const start = SOUND[0].bjd;
  const angle = (row) => (2 * Math.PI * (row.bjd - start)) / period;
  const terms = [(row) => Math.cos(angle(row)), (row) => Math.sin(angle(row)), (row) => row.rv];
  const means = terms.map(setupMeans);
  const [c, s, y] = terms.map((term, index) => SOUND.map((row) => term(row) - means[index].get(row.setup)));
  const dot = (u, v) => SOUND.reduce((sum, row, index) => sum + (u[index] * v[index]) / row.rv_err ** 2, 0);
  const [cc, ss, cs] = [dot(c, c), dot(s, s), dot(c, s)];
  const determinant = cc * ss - cs * cs;
  const free = SOUND.length - distinct(SOUND.map(({ setup }) => setup)).length - 2;
  const weight = SOUND.reduce((sum, row) => sum + row.rv_err ** -2, 0);
  if (free < 1 || !(determinant > 1e-12 * weight ** 2)) return null;

  const [a, b] = [(ss * dot(y, c) - cs * dot(y, s)) / determinant, (cc * dot(y, s) - cs * dot(y, c)) / determinant];
  const residuals = y.map((value, index) => value - a * c[index] - b * s[index]);
  const amplitude = Math.hypot(a, b);
  const variance = (a * a * ss + b * b * cc - 2 * a * b * cs) / determinant / amplitude ** 2;
  const offset = (setup) => means[2].get(setup) - a * means[0].get(setup) - b * means[1].get(setup);
  return {
    amplitude,
    error: Math.sqrt(variance * Math.max(dot(residuals, residuals) / free, 1)), // raised to match the scatter
    highestAt: start + (period * Math.atan2(b, a)) / (2 * Math.PI),
    offsets: new Map(SETUPS.map((setup) => [setup, offset(setup)])),
    rms: Math.sqrt(residuals.reduce((sum, value) => sum + value * value, 0) / residuals.length),
  };
}

function typedPeriod() {
  const period = Number(periodField.value.replace(",", "."));
  return period >= 1e-6 && period <= 1e9 ? period : null;
}

function drawFold() {
  const period = typedPeriod();
  const said = document.getElementById("fit");
  periodField.setAttribute("aria-invalid", !period && periodField.value !== "");
  if (!period) {
    said.textContent = "Type a period above zero.";
    return draw("fold", [], { xaxis: axis("phase", { range: [0, 1] }), yaxis: quantityAxis("rv") });
  }
  const fit = fitSinusoid(period);
  const [zero, offsets] = fit ? [fit.highestAt, fit.offsets] : [SOUND[0].bjd, setupMeans((row) => row.rv)];
  said.textContent = fit
    ? `K = ${fixed(fit.amplitude)} ± ${fixed(fit.error)} m/s, highest at BJD ${fixed(zero, 3)}; it leaves ${fixed(fit.rms)} m/s rms`
    : "These velocities cannot fix a sinusoid of that period.";
  const phase = (row) => ((((row.bjd - zero) / period) % 1) + 1) % 1;
  const place = (row) => ({ x: phase(row), y: row.rv === null ? NaN : row.rv - offsets.get(row.setup), error: row.rv_err });
  const traces = rowTraces(place, []);
  if (fit) {
    const x = Array.from({ length: 101 }, (_, step) => step / 100);
    traces.push(curve(x, x.map((at) => fit.amplitude * Math.cos(2 * Math.PI * at)), INK));
  }
  const plot = document.getElementById("periodograms");
  if (plot?.data) Plotly.relayout(plot, { "shapes[0].x0": period, "shapes[0].x1": period });
  return draw("fold", traces, { xaxis: axis("phase", { range: [-0.01, 1.01] }), yaxis: quantityAxis("rv") });
}

function foldAt(period) {
  periodField.value = Number(period.toPrecision(7));
  drawFold();
}

/** One panel above another, on one axis of period. The velocities' is twice as high. */
async function drawPeriodograms(id) {
  const panels = Object.entries(DATA.periodograms);
  const unit = 1 / (panels.length + 1);
  const [shortest, longest] = extent(DATA.periodograms.rv.period);
  const marked = rule("x", typedPeriod() ?? longest, "solid", { line: { color: `${COLOURS[4]}80`, width: 4 } });
  const range = [Math.log10(shortest), Math.log10(longest)];
  const layout = {
    xaxis: axis("period (days)", { type: "log", range, minorloglabels: "complete", anchor: `y${panels.length}` }),
    shapes: [marked],
    annotations: [],
    margin: { l: 160, r: 16, t: 26, b: 46 },
    hoverdistance: 12,
  };
  const traces = panels.map(([name, { period, power, best, level }], index) => {
    const [suffix, title] = [index ? index + 1 : "", DATA.quantities[name]?.label ?? "Window"];
    const domain = [Math.max(1 - (index + 2) * unit, 0), 1 - (index ? index + 1.15 : 0) * unit];
    const [top, passes] = [Math.max(...power, level), Math.max(...power) > (level ?? 0)];
    layout[`yaxis${suffix}`] = axis("", { domain, range: [0, 1.08 * top], fixedrange: true, nticks: 3, showgrid: false, tickfont: { size: 10 } });
    if (level !== null) layout.shapes.push(rule("y", level, "dash", { yref: `y${suffix}` }));
    const peak = `${Number(best.toPrecision(5))} d`;
    const text = `<b>${escaped(title)}</b><br>${passes ? peak : `<span style="color:${GREY}">(${peak})</span>`}`;
    const beside = { xref: "paper", x: 0, xanchor: "left", xshift: -160, yref: "paper", y: (domain[0] + domain[1]) / 2, yanchor: "middle" };
    layout.annotations.push({ ...beside, text, align: "left", showarrow: false });
    const color = name === "rv" ? COLOURS[0] : name === "window" ? GREY : COLOURS[2];
    const hovertemplate = `${escaped(title)}: %{x:.6~g} d, power %{y:.3f}<extra></extra>`;
    return curve(period, power, color, { yaxis: `y${suffix}`, line: { color, width: 1 }, hoverinfo: undefined, hovertemplate });
  });
  const plot = await draw(id, traces, layout);
  plot.on("plotly_click", ({ points: [{ data, pointIndex }] }) => foldAt(data.x[summit(data.y, pointIndex)]));
}

/** The top of the peak on whose flank `index` lies. */
function summit(power, index) {
  const higher = power[index - 1] > (power[index + 1] ?? 0) ? index - 1 : index + 1;
  return power[higher] > power[index] ? summit(power, higher) : index;
}

function startPeriods() {
  const best = DATA.periodograms.rv?.best;
  if (best) {
    const panels = Object.keys(DATA.periodograms).length;
    document.getElementById("periodograms").style.height = `${(panels + 2) * PANEL_PX}px`;
    document.getElementById("best").addEventListener("click", () => foldAt(best));
    periodField.value = Number(best.toPrecision(7));
  }
  for (const [id, factor] of [["halve", 0.5], ["double", 2]]) {
    document.getElementById(id).addEventListener("click", () => typedPeriod() && foldAt(typedPeriod() * factor));
  }
  let waiting;
  periodField.addEventListener("input", () => {
    clearTimeout(waiting);
    waiting = setTimeout(drawFold, 200);
  });
  whenSeen("periodograms", drawPeriodograms);
  whenSeen("fold", drawFold);
}
