// A star's rows of rv.csv, and the plots of one column against another.
"use strict";

const BJD_OFFSET = 2450000;
const ROWS = STAR.rows.frame.map((_, index) => {
  const row = Object.fromEntries(Object.entries(STAR.rows).map(([name, column]) => [name, column[index]]));
  const flags = row.flags.split(" ").filter(Boolean).map((flag) => STAR.flags[flag]);
  return { ...row, flags, link: `frames/${row.night}/${row.frame.replaceAll(":", "_")}.html` };
});
const SETUPS = distinct(ROWS.map(({ setup }) => setup)).sort();
const SOUND = ROWS.filter((row) => row.unspoilt && row.rv !== null);

function quantityAxis(name) {
  return axis(withUnit(DATA.quantities[name].label, DATA.quantities[name].unit));
}

function rowLabel(row, ...names) {
  const values = distinct([...names, "rv", "snr"]).filter((name) => row[name] !== null).map((name) => {
    const { label, unit, digits } = DATA.quantities[name];
    const error = fixed(row[`${name}_err`], digits);
    return `${label} ${fixed(row[name], digits)}${error && ` ± ${error}`} ${unit}`;
  });
  return label(row.frame, ...values, ...row.flags.map(flagLine));
}

/** By setup, the weighted mean of `value` over the sound rows. */
function setupMeans(value) {
  const sums = new Map(SETUPS.map((setup) => [setup, { sum: 0, weight: 0 }]));
  for (const row of SOUND) {
    sums.get(row.setup).sum += value(row) / row.rv_err ** 2;
    sums.get(row.setup).weight += 1 / row.rv_err ** 2;
  }
  return new Map([...sums].map(([setup, { sum, weight }]) => [setup, weight ? sum / weight : 0]));
}

/**
 * A trace for each setup, and one of grey crosses for the rows whose flags spoil them, which do not set the scale.
 * `place` gives a row's x, y and error; `names` are the quantities in its label.
 */
function rowTraces(place, names) {
  const points = ROWS.map((row) => ({ row, link: row.link, ...place(row) }))
    .filter(({ x, y }) => Number.isFinite(x) && Number.isFinite(y))
    .map((point) => ({ ...point, text: rowLabel(point.row, ...names) }));
  const sound = points.filter(({ row }) => row.unspoilt);
  const reach = sound.flatMap(({ y, error }) => [y - error, y + error]);
  const bySetup = SETUPS.map((name, index) =>
    markers(sound.filter(({ row }) => row.setup === name), { name, color: colour(index), crowd: points.length }),
  );
  const spoilt = points.filter(({ row }) => !row.unspoilt).map((point) => ({ ...point, error: null }));
  const limits = sound.length > 1 ? extent(reach, 0.15) : undefined;
  return [...bySetup, markers(spoilt, { name: "flagged, and left out", color: GREY, symbol: "x-thin", size: 7, limits })];
}

function drawSeries(id, name) {
  const place = (row) => ({ x: row.bjd === null ? NaN : row.bjd - BJD_OFFSET, y: row[name], error: row[`${name}_err`] });
  const eveningOf = (date) => Date.parse(`${date}T12:00Z`) / 864e5 + 2440587.5 - BJD_OFFSET;
  return draw(id, rowTraces(place, [name]), {
    xaxis: axis(`BJD − ${BJD_OFFSET}`),
    yaxis: quantityAxis(name),
    ...changeMarks(DATA.changes, eveningOf),
    ...(name === "rv" ? {} : { showlegend: false }),
  });
}

function drawAgainst(id, name) {
  const means = setupMeans((row) => row.rv);
  const place = (row) => ({ x: row[name], y: row.rv === null ? NaN : row.rv - means.get(row.setup), error: row.rv_err });
  const traces = rowTraces(place, [name]);
  const soundX = SOUND.map((row) => row[name]).filter(Number.isFinite);
  if (distinct(soundX).length > 1) clipSideways(traces.at(-1), extent(soundX, 0.15));
  return draw(id, traces, { xaxis: quantityAxis(name), yaxis: quantityAxis("rv"), showlegend: false });
}

/** What `markers` does above and below. */
function clipSideways(trace, [low, high]) {
  const symbols = trace.marker.symbol;
  const beyond = trace.x.map((x) => (x > high ? "triangle-right-open" : x < low ? "triangle-left-open" : ""));
  trace.marker.symbol = beyond.map((shape, index) => shape || (Array.isArray(symbols) ? symbols[index] : symbols));
  trace.x = trace.x.map((x) => Math.min(Math.max(x, low), high));
}

function fillTable(body) {
  const cell = (...content) => element("td", {}, ...content);
  const number = (value, digits) => element("td", { className: "n" }, fixed(value, digits));
  const link = (path, text) => cell(element("a", { href: address(path) }, text));
  const chip = ({ flag, text, effect }) => [element("span", { className: `flag ${effect}`, title: text }, flag), " "];
  for (const row of ROWS) {
    const links = [link(row.link, row.frame), link(`nights/${row.night}.html`, row.night)];
    const numbers = [number(row.bjd, 5), number(row.rv, 2), number(row.rv_err, 2), number(row.snr, 0)];
    body.append(element("tr", {}, ...links, ...numbers, cell(...row.flags.flatMap(chip))));
  }
}
