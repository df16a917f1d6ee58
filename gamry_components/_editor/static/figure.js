// The Plotly figure: Nyquist, Bode and residuals. Plotly reads markup in text, so it is given no names.

const COLOURS = { data: "#0072b2", phase: "#009e73", fit: "#d55e00", unused: "#9aa5b1", grid: "#e8ecf1", axis: "#aab4c0" };
export const MARGIN = { l: 62, r: 54, t: 10, b: 42 };
const NYQUIST_GAP = 50;
const BODE_GAP = 12;

/** The three views of an impedance: each with its axes, and its x and y from the frequency and the two parts. */
export const VIEWS = [
  { axes: ["", ""], colour: COLOURS.data, marker: "circle", point: (_, re, im) => [re, -im] },
  { axes: ["2", "2"], colour: COLOURS.data, marker: "circle", point: (f, re, im) => [f, Math.hypot(re, im)] },
  { axes: ["2", "3"], colour: COLOURS.phase, marker: "diamond", point: (f, re, im) => [f, (Math.atan2(im, re) * 180) / Math.PI] },
];

export function projected(view, { frequency, real, imag }) {
  const points = frequency.map((f, k) => view.point(f, real[k] ?? NaN, imag[k] ?? NaN));
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y) };
}

const on = ([x, y]) => ({ xaxis: `x${x}`, yaxis: `y${y}` });

function hoverText(data, unit) {
  const facts = data.frequency.map((f, k) => [data.index[k], f, data.real[k], ...VIEWS.map((view) => view.point(f, data.real[k], data.imag[k])[1])]);
  const lines = [
    "<b>%{customdata[1]:.4~s}Hz</b>",
    `Z′ %{customdata[2]:.4~s}${unit}`,
    `−Z″ %{customdata[3]:.4~s}${unit}`,
    `|Z| %{customdata[4]:.4~s}${unit}`,
    "Phase %{customdata[5]:.1f}°<extra></extra>",
  ];
  return { customdata: facts, hovertemplate: lines.join("<br>") };
}

function markers(data, colour, symbol) {
  const styled = (used, unused) => (data.used.every(Boolean) ? used : data.used.map((inUse) => (inUse ? used : unused)));
  const line = { color: styled(colour, COLOURS.unused), width: 1.2 };
  return { mode: "markers", marker: { color: "#ffffff", size: 6, symbol: styled(symbol, "x-thin"), line } };
}

function traces({ data, curve, residuals, dashed }, unit) {
  const hover = data && hoverText(data, unit);
  const line = { color: COLOURS.fit, width: 1.7, dash: dashed ? "dash" : "solid", simplify: false };
  const residual = (part, label, colour, symbol) => ({
    ...on(["2", "4"]),
    ...markers(data, colour, symbol),
    x: data.frequency,
    y: residuals[part],
    customdata: hover.customdata,
    hovertemplate: `<b>%{x:.4~s}Hz</b><br>${label} %{y:.2f} %<extra></extra>`,
  });
  return [
    ...VIEWS.map((view) => data && { ...on(view.axes), ...projected(view, data), ...markers(data, view.colour, view.marker), ...hover }),
    ...VIEWS.map((view) => curve && { ...on(view.axes), ...projected(view, curve), mode: "lines", line, hoverinfo: "skip" }),
    residuals && residual("real", "Real", COLOURS.data, "circle"),
    residuals && residual("imag", "Imaginary", COLOURS.phase, "diamond"),
    // Plotly draws only the axes that some trace uses.
    { ...on(["2", "4"]), x: [], y: [] },
  ].filter(Boolean);
}

function padded(values, least) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const margin = Math.max(0.06 * (high - low), (least - (high - low)) / 2) || 0.1 * Math.abs(high) || 1;
  return [low - margin, high + margin];
}

/** The ranges come from the data alone where there are any, so that they hold still while the model moves. */
function ranges({ data, curve, residuals }, aspect) {
  const [nyquist, modulus, phase] = VIEWS.map((view) => projected(view, data ?? curve));
  const [x, y] = [padded(nyquist.x, 0), padded([0, ...nyquist.y], 0)];
  const width = Math.max(x[1] - x[0], (y[1] - y[0]) * aspect);
  const largest = Math.max(0.01, ...[...(residuals?.real ?? [1]), ...(residuals?.imag ?? [])].map(Math.abs));
  return {
    x: [(x[0] + x[1] - width) / 2, (x[0] + x[1] + width) / 2],
    y: [y[0] - 0.02 * (width / aspect), y[0] + 0.98 * (width / aspect)],
    frequency: padded(modulus.x.map(Math.log10), 0.5).map((end, side) => end + (side ? -0.02 : 0.02)),
    modulus: padded(modulus.y.map(Math.log10), 0.5),
    phase: padded(phase.y, 10),
    residuals: [-1.25 * largest, 1.25 * largest],
  };
}

const fontSize = () => parseFloat(getComputedStyle(document.body).fontSize) - 1;

const axis = (text, range, more) => ({
  title: { text, standoff: 6, font: { size: fontSize() } },
  range,
  gridcolor: COLOURS.grid,
  zerolinecolor: COLOURS.axis,
  linecolor: COLOURS.axis,
  showline: true,
  mirror: true,
  exponentformat: "SI",
  minexponent: 2,
  ...more,
});

const logarithmic = ([low, high]) => ({
  type: "log",
  minorloglabels: "complete",
  ...(high - low > 2.5 ? { dtick: Math.ceil((high - low) / 11) } : {}),
});
const coloured = (colour, text) => `<span style="color:${colour}">${text}</span>`;

function outsideWindow({ fmin, fmax }, [low, high], top) {
  const bands = [fmin && [10 ** (low - 9), fmin], fmax && [fmax, 10 ** (high + 9)]].filter(Boolean);
  const look = { type: "rect", xref: "x2", yref: "paper", y0: 0, y1: top, fillcolor: "#5b6b7c22", line: { width: 0 }, layer: "below" };
  return bands.map(([x0, x1]) => ({ ...look, x0, x1 }));
}

export function figure(content, { width, height }) {
  const unit = content.data?.perArea ? "Ω·cm²" : "Ω";
  const [across, tall] = [width - MARGIN.l - MARGIN.r, height - MARGIN.t - MARGIN.b];
  const room = (tall - NYQUIST_GAP - BODE_GAP) / tall;
  const bode = [0.17 * room + BODE_GAP / tall, 0.54 * room + BODE_GAP / tall];
  const range = ranges(content, across / (0.46 * room * tall));
  const residualTitle = `${content.residualName} (%)<br>${coloured(COLOURS.data, "○ Z′")}  ${coloured(COLOURS.phase, "◇ Z″")}`;
  const layout = {
    width,
    height,
    margin: { ...MARGIN, autoexpand: false },
    font: { family: getComputedStyle(document.body).fontFamily, size: fontSize() - 1, color: "#44515f" },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#ffffff", bordercolor: COLOURS.axis, font: { size: fontSize(), color: "#1d2733" } },
    dragmode: content.tool === "zoom" ? "zoom" : "select",
    selectdirection: content.tool === "window" ? "h" : "d",
    uirevision: content.view,
    shapes: outsideWindow(content.window, range.frequency, bode[1]),
    xaxis: axis(`Z′ (${unit})`, range.x, { anchor: "y", tickformat: "~s" }),
    yaxis: axis(`−Z″ (${unit})`, range.y, { domain: [1 - 0.46 * room, 1], scaleanchor: "x", tickformat: "~s" }),
    xaxis2: axis("Frequency (Hz)", range.frequency, { anchor: "y4", mirror: "all", ...logarithmic(range.frequency) }),
    yaxis2: axis(coloured(COLOURS.data, `|Z| (${unit})`), range.modulus, { domain: bode, anchor: "x2", ...logarithmic(range.modulus) }),
    yaxis3: axis(coloured(COLOURS.phase, "Phase (°)"), range.phase, {
      overlaying: "y2",
      anchor: "x2",
      side: "right",
      showgrid: false,
      zeroline: false,
      tickmode: "auto",
    }),
    yaxis4: axis(residualTitle, range.residuals, { domain: [0, 0.17 * room], anchor: "x2", exponentformat: "none", nticks: 5 }),
  };
  return { data: traces(content, unit), layout };
}
