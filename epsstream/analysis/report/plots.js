// The two plots, as plotly figures.

const LOSS_COLOURS = ["#3b0f70", "#31568c", "#27808e", "#2aa983", "#6ccb5f", "#d3c22a"];
const FAMILY_COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd",
                        "#8c564b", "#e377c2", "#bcbd22", "#17becf", "#393b79"];
const OTHER_COLOUR = "#98a2ad", UNSELECTED_COLOUR = "#e2e6ea", PIN_COLOUR = "#e2531a";
const OTHERS_COLOUR = "#c9cfd6", FARTHEST_OTHERS = 2; // widths of the designs' range, from its middle
const MOST_SVG_POINTS = 1500, MOST_LINE_POINTS = 9000;
const LONGEST_NAME = 120, LETTER_PIXELS = 7.5;
const LAYOUT = { font: { family: "system-ui, sans-serif", size: 12, color: "#1d2733" }, showlegend: false };
const hasWebGl = data.count > MOST_SVG_POINTS && !!document.createElement("canvas").getContext("webgl");

// Shorten and escape a label, since plotly reads tags in it.
const plain = (text, longest = 60) =>
  (text.length > longest ? text.slice(0, longest - 1) + "…" : text)
    .replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
// Break a long name into lines, after its words where it has any.
function titleOf(column, width = 60) {
  const lines = column.name.slice(0, LONGEST_NAME).match(new RegExp(`.{1,${width}}$|.{1,${width - 1}}[\\s_.\\-/]|.{${width}}`, "gsu")) ?? [];
  return lines.map((line) => plain(line)).join("<br>") + (column.maximize ? " (max)" : "");
}
const familyColour = (number) => FAMILY_COLOURS[number] ?? OTHER_COLOUR;
const sample = (rows, most) => rows.filter((_, i) => i % Math.ceil(rows.length / most) === 0);

// Group the rows by colour, in the order in which to draw them: the best on top.
function layers(rows, colourBy) {
  const palette = colourBy === "family" ? FAMILY_COLOURS : LOSS_COLOURS;
  const groups = [...palette, OTHER_COLOUR].map((colour) => ({ colour, rows: [] }));
  for (const row of rows) {
    const index = colourBy === "family" ? (family.values[row] ?? Infinity) : Math.ceil(lossOf(row) * (palette.length - 1));
    groups[Math.min(index, palette.length)].rows.push(row);
  }
  return groups.reverse();
}

function position(column, row) {
  const value = column.values[row];
  return column.levels ? column.levelOf.get(value) : isNumber(value) ? value : null;
}

function scatterAxis(column) {
  const axis = { title: { text: titleOf(column) }, automargin: true, zeroline: false,
                 gridcolor: "#eef1f4", type: column.log ? "log" : "linear", minorloglabels: "complete" };
  // Numbers are written out while they are short, and otherwise each as a power of its own.
  const size = Math.max(Math.abs(column.low), Math.abs(column.high));
  const isShort = size < 1e9 && (column.log ? column.low : size) >= 1e-4;
  axis.tickformat = isShort ? ",.12~r" : ".6~e";
  if (column.log && column.high < 1000 * column.low && column.high > 5 * column.low) {
    axis.dtick = "D2"; // 1, 2, 5, 10
  }
  if (!column.levels) return axis;
  const shown = sample(column.levels, 20);
  return { ...axis, tickvals: shown.map((level) => column.levelOf.get(level)),
           ticktext: shown.map((level) => plain(format(level), 24)) };
}

// Return a grey trace of some of the source's rows, but no far ones, which would squeeze the plot.
function otherRows(x, y, isWanted) {
  if (!isWanted || !x.others || !y.others) return [];
  const isNear = (column, row) => !(column.low < column.high) || Math.abs(share(column, column.others[row]) - 0.5) <= FARTHEST_OTHERS;
  const rows = sample([...x.others.keys()].filter((row) => isNear(x, row) && isNear(y, row)), MOST_SVG_POINTS);
  return [{ type: hasWebGl ? "scattergl" : "scatter", mode: "markers", hoverinfo: "skip", name: "others",
            x: rows.map((row) => x.others[row]), y: rows.map((row) => y.others[row]),
            marker: { size: 4, color: OTHERS_COLOUR } }];
}

function scatterFigure({ x, y, colourBy, pins, drag, showsOthers }, selected, unselected) {
  const size = Math.max(3.5, Math.min(9, 190 / Math.sqrt(data.count + 1)));
  const hovered = [...new Set([...namingColumns(), x, y, ...withRole("loss", "family")])];
  const bars = (column, rows) => column.errors && { array: rows.map((row) => column.errors[row]), color: OTHER_COLOUR, thickness: 1, width: 0 };
  const trace = (rows, marker, options = {}) => ({
    type: hasWebGl ? "scattergl" : "scatter", mode: "markers", customdata: rows,
    x: rows.map((row) => position(x, row)), y: rows.map((row) => position(y, row)),
    marker: { size, ...marker }, hoverinfo: "text",
    text: rows.map((row) => hovered
      .map((column) => `${plain(column.name)}: ${plain(format(column.values[row]))}`).join("<br>")),
    ...options,
  });
  const traces = [
    ...otherRows(x, y, showsOthers),
    trace(hasWebGl ? unselected : sample(unselected, MOST_SVG_POINTS), { color: UNSELECTED_COLOUR }),
    ...layers(selected, colourBy).map(({ rows, colour }) => trace(rows, { color: colour }, { error_x: bars(x, rows), error_y: bars(y, rows) })),
    trace(pins, { size: 15, symbol: "circle-open", color: PIN_COLOUR, line: { width: 2.5 } }),
  ];
  if (colourBy === "loss") {
    const steps = LOSS_COLOURS.slice(1);
    const colorscale = steps.flatMap((c, i) => [[i / steps.length, c], [(i + 1) / steps.length, c]]);
    colorscale.splice(0, 1, [0, LOSS_COLOURS[0]], [0.04, LOSS_COLOURS[0]], [0.04, steps[0]]);
    traces.push({ x: [null], y: [null], mode: "markers", hoverinfo: "skip", marker: {
      color: [0], cmin: 0, cmax: 1, colorscale,
      colorbar: { title: { text: "loss" }, thickness: 10, outlinewidth: 0, len: 0.8,
                  tickvals: [0.02, 0.2, 0.4, 0.6, 0.8, 1], ticktext: ["0 (front)", "0.2", "0.4", "0.6", "0.8", "1"] },
    } });
  }
  // Only the axes outlast a redraw, to keep a zoom. A kept rectangle would catch the next drag.
  const uirevision = [x, y].map((column) => `${data.columns.indexOf(column)} ${column.log}`).join();
  return [traces, { ...LAYOUT, margin: { l: 50, r: 10, t: 12, b: 40 }, dragmode: drag, hovermode: "closest",
                    selections: [], xaxis: { ...scatterAxis(x), uirevision }, yaxis: { ...scatterAxis(y), uirevision } }];
}

function axisLabels(column, index) {
  const label = (y, text, options) => ({ x: index, y, text, showarrow: false, font: { size: 11, color: "#5f6b7a" }, ...options });
  const beside = { xanchor: "left", xshift: 3, bgcolor: "rgba(255,255,255,0.85)" };
  if (column.levels) {
    return sample(column.levels, 10).map((level) => label(height(column, level), plain(format(level), 14), beside));
  }
  // An end that is all but 0 on this axis is written as 0, which keeps it short.
  const [low, high] = [column.low, column.high].map((end) =>
    format(!column.log && Math.abs(end) < (column.high - column.low) / 1000 ? 0 : end, 3));
  return [label(1, high, { yanchor: "bottom" }),
          label(0, column.hasMissing ? "none" : low, { yanchor: "top" }),
          ...(column.hasMissing ? [label(height(column, column.low), low, beside)] : [])];
}

function parallelFigure({ colourBy, pins, brushes }, axes, selected, unselected) {
  const most = Math.min(1500, MOST_LINE_POINTS / axes.length), drawn = sample(selected, most);
  const lines = (rows, color, opacity, width = 1) => ({
    type: "scatter", mode: "lines", hoverinfo: "skip", opacity, line: { color, width, simplify: false },
    x: rows.flatMap(() => [...axes.keys(), null]),
    y: rows.flatMap((row) => [...axes.map((column) => height(column, column.values[row])), null]),
  });
  // One trace is one path, whose lines do not darken where they cross. Several traces show density.
  const quarters = (rows) => [0, 1, 2, 3].map((quarter) => rows.filter((_, i) => i % 4 === quarter));
  const opacity = Math.min(0.85, 4.5 / Math.sqrt(drawn.length + 1));
  const traces = [
    // Invisible markers, since plotly selects only in a plot that has some.
    { x: [...axes.keys()], y: axes.map(() => 0.5), mode: "markers", opacity: 0, hoverinfo: "skip" },
    lines(sample(unselected, most / 3), UNSELECTED_COLOUR, 0.7),
    ...layers(drawn, colourBy).flatMap(({ rows, colour }) =>
      quarters(rows).filter((quarter) => quarter.length).map((quarter) => lines(quarter, colour, opacity))),
    lines(pins, PIN_COLOUR, 1, 2.5),
  ];
  const shapes = axes.flatMap((column, index) => {
    const axis = { type: "line", x0: index, x1: index, y0: 0, y1: 1, line: { color: "#1d2733", width: 1 } };
    const kept = brushes.get(column)?.map((value) => height(column, value));
    return kept ? [axis, { ...axis, y0: kept[0] - 0.01, y1: kept[1] + 0.01, opacity: 0.5, line: { color: "#1d2733", width: 12 } }] : [axis];
  });
  const letters = Math.max(Math.floor(document.getElementById("parallel").clientWidth / axes.length / LETTER_PIXELS), 8);
  const layout = {
    ...LAYOUT, margin: { l: 10, r: 10, t: 5, b: 30 }, dragmode: "select", hovermode: "closest", selections: [],
    selectdirection: "d", // or plotly would widen an upright drag over all the axes
    shapes, annotations: axes.flatMap(axisLabels),
    xaxis: { range: [-0.5, axes.length - 0.5], tickvals: [...axes.keys()], fixedrange: true, automargin: true,
             showgrid: false, zeroline: false, ticklabeloverflow: "allow", tickangle: 0,
             ticktext: axes.map((column) => {
               const title = titleOf(column, letters) + (column.log ? " (log)" : "");
               return column.role === "objective" ? `<b>${title}</b>` : title;
             }) },
    yaxis: { range: [-0.09, 1.09], visible: false, fixedrange: true },
  };
  return [traces, layout, drawn.length];
}
