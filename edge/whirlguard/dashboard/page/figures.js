// What each plot shows. Plotly reads markup in its labels, so only numbers from the broker go in.

import { known } from "./words.js";

const GAP_S = 3;
const PROBES = [
  { number: 1, colour: "first", dash: "solid" },
  { number: 2, colour: "second", dash: "dot" },
];

export const FIGURES = { orbit, response, bode, polar, trends };

const numbers = (value) => (Array.isArray(value) ? value : []);
const column = (points, name, scale = 1) =>
  points.map((point) => (known(point[name]) ? scale * point[name] : null));
const largest = (...values) => Math.max(1e-3, ...values.flat().filter(known));

function axis(colours, title, more = {}) {
  const { line, muted } = colours;
  const look = { gridcolor: line, zerolinecolor: line, linecolor: muted, fixedrange: true };
  return {
    type: "linear",
    title: { text: title, standoff: 6 },
    exponentformat: "none",
    ...look,
    ...more,
  };
}

function line(name, x, y, color, dash = "solid", more = {}) {
  return { name, x, y, mode: "lines", line: { color, dash, width: 2 }, ...more };
}

function dots(name, x, y, color, symbol, size, more = {}) {
  return { name, x, y, mode: "markers", marker: { color, symbol, size }, ...more };
}

function orbit({ picture, rig, window }, colours, zoom) {
  // A picture that is not of the present window would pass for it.
  const isCurrent = Math.abs(picture.t_s - window.t_s) < GAP_S;
  const [y, z] = [picture.orbit_y_mm, picture.orbit_z_mm].map((each) => numbers(isCurrent && each));
  const limit = known(rig.limit_radius_mm) ? rig.limit_radius_mm : null;
  const reach = 1.12 * largest(y.map(Math.abs), z.map(Math.abs), zoom ? 0 : limit);
  const range = [-reach, reach];
  if (y.length && !z.length) return waveform(y, limit, range, colours);
  const angles = Array.from({ length: 73 }, (_, index) => (index * Math.PI) / 36);
  const circle = [Math.cos, Math.sin].map((wave) => angles.map((angle) => limit * wave(angle)));
  // As on an oscilloscope, a gap comes before the mark, and so shows the direction.
  const traces = [
    line("Orbit", y, z, colours.first),
    dots("Tach mark", y.slice(0, 1), z.slice(0, 1), colours.ink, "circle", 9),
    line("Limit", ...circle, colours.limit, "dash", { hoverinfo: "skip", visible: limit !== null }),
  ];
  const layout = {
    xaxis: axis(colours, "y, mm", { range, constrain: "domain" }),
    yaxis: axis(colours, "z, mm", { range, constrain: "domain", scaleanchor: "x" }),
    annotations: y.length ? [] : [{ x: 0, y: 0, text: "No orbit", showarrow: false }],
  };
  return { traces, layout };
}

/** One probe gives no orbit: show its reading over a turn. */
function waveform(y, limit, range, colours) {
  const angles = y.map((_, index) => (360 * index) / y.length);
  const limits = limit === null ? [] : [limit, limit, null, -limit, -limit];
  const traces = [
    line("Probe 1", angles, y, colours.first),
    dots("Tach mark", [0], y.slice(0, 1), colours.ink, "circle", 9),
    line("Limit", [0, 360, null, 0, 360], limits, colours.limit, "dash"),
  ];
  const xaxis = axis(colours, "Shaft angle, degrees", { dtick: 90 });
  return { traces, layout: { xaxis, yaxis: axis(colours, "mm", { range }) } };
}

function response({ response: steps, picture, rig }, colours, zoom) {
  const points = Object.values(steps);
  const [speeds, radii] = [column(points, "speed_rpm"), column(points, "radius_mm")];
  const fastest = largest(speeds);
  const top = 1.06 * largest(100, fastest, rig.critical_rpm);
  const curve = [numbers(picture.curve_rpm), numbers(picture.curve_radius_mm)];
  const beyond = curve[0].findIndex((speed) => speed > fastest);
  const split = beyond < 0 ? curve[0].length : beyond;
  const limit = known(rig.limit_radius_mm) ? rig.limit_radius_mm : null;
  const traces = [
    dots("Measured", speeds, radii, colours.first, "circle", 5),
    line("Fit, 1X", ...curve.map((each) => each.slice(0, split)), colours.fit),
    line(
      "Projection",
      ...curve.map((each) => each.slice(Math.max(split - 1, 0))),
      colours.fit,
      "dot",
    ),
    line("Limit", [0, top], [limit, limit], colours.limit, "dash"),
    dots("Now", column([rig], "speed_rpm"), column([rig], "radius_mm"), colours.ink, "diamond", 11),
  ];
  const { critical_low_rpm: x0, critical_high_rpm: x1 } = rig;
  const band = { type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: colours.fit };
  const layout = {
    xaxis: axis(colours, "Speed, rpm", { range: [0, top] }),
    yaxis: axis(colours, "Radius, mm", {
      range: [0, zoom ? 2 * largest(radii) : 1.15 * largest(radii, limit)],
    }),
    shapes:
      known(x0) && known(x1)
        ? [{ ...band, opacity: 0.25, line: { width: 1, color: colours.fit } }]
        : [],
  };
  return { traces, layout };
}

/** Lags with whole turns added, so that a curve through 360° stays in one piece. */
function unwrapped(lags) {
  let last = 180;
  return lags.map((lag) =>
    lag === null ? null : (last = lag + 360 * Math.round((last - lag) / 360)),
  );
}

function bode({ response: steps }, colours) {
  const points = Object.values(steps);
  const speeds = column(points, "speed_rpm");
  const traces = PROBES.flatMap(({ number, colour, dash }) => {
    const trace = (values, more) =>
      line(`Probe ${number}`, speeds, values, colours[colour], dash, more);
    const amplitudes = column(points, `probe${number}_1x_mm_pk`);
    const lags = unwrapped(column(points, `probe${number}_1x_lag_deg`));
    return amplitudes.some(known)
      ? [trace(amplitudes), trace(lags, { yaxis: "y2", showlegend: false })]
      : [];
  });
  const layout = {
    xaxis: axis(colours, "Speed, rpm", { rangemode: "nonnegative" }),
    yaxis: axis(colours, "mm, zero to peak", { domain: [0, 0.52], rangemode: "tozero" }),
    yaxis2: axis(colours, "Lag, °", { domain: [0.6, 1], autorange: "reversed" }),
  };
  return { traces, layout };
}

function polar({ response: steps, window }, colours) {
  const trace = (points, number, look) => ({
    type: "scatterpolar",
    r: column(points, `probe${number}_1x_mm_pk`),
    theta: column(points, `probe${number}_1x_lag_deg`),
    ...look,
  });
  const marker = { color: colours.ink, symbol: "diamond", size: 9 };
  const traces = PROBES.flatMap(({ number, colour, dash }) => [
    trace([window], number, { name: "Now", mode: "markers", marker, showlegend: number === 1 }),
    trace(Object.values(steps), number, {
      name: `Probe ${number}`,
      mode: "lines",
      line: { color: colours[colour], dash },
    }),
  ]).filter((each, index) => index === 0 || each.r.some(known));
  const grid = { gridcolor: colours.line, linecolor: colours.line };
  const layout = {
    margin: { l: 36, r: 36, t: 50, b: 24 },
    legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top", itemclick: false },
    polar: {
      bgcolor: "rgba(0,0,0,0)",
      angularaxis: { ...grid, direction: "clockwise", rotation: 90 },
      radialaxis: { ...grid, angle: 90, tickangle: 90, nticks: 4, exponentformat: "none" },
    },
  };
  return { traces, layout };
}

function trends({ trend }, colours) {
  const points = trend.flatMap((point, index) =>
    point.t_s - trend[index - 1]?.t_s > GAP_S ? [{}, point] : point,
  );
  const anyMargin = trend.some((point) => known(point.margin));
  const endS = trend.at(-1)?.t_s;
  const times = points.map((point) => point.t_s - endS);
  const trace = (name, field, colour, dash, more, scale) =>
    line(name, times, column(points, field, scale), colours[colour], dash, more);
  const traces = [
    trace("Speed", "speed_rpm", "first", "solid", { yaxis: "y3" }),
    trace("Critical speed, low end", "critical_low_rpm", "fit", "dot", { yaxis: "y3" }),
    trace("Radius", "radius_mm", "first", "solid", { yaxis: "y2", showlegend: false }),
    trace("Margin", "margin", "first", "solid", { showlegend: false }, 100),
  ];
  const layout = {
    xaxis: axis(colours, "Seconds before the newest window"),
    yaxis: axis(colours, "Margin, %", {
      domain: [0, 0.27],
      rangemode: "tozero",
      range: anyMargin ? null : [0, 100],
    }),
    yaxis2: axis(colours, "Radius, mm", { domain: [0.35, 0.62], rangemode: "tozero" }),
    yaxis3: axis(colours, "rpm", { domain: [0.7, 1], rangemode: "tozero" }),
  };
  return { traces, layout };
}
