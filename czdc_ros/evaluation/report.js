const plot = document.getElementById("plot");
const [relative, zoom] = ["relative", "zoom"].map((id) => document.getElementById(id));
const whole = [...layout.xaxis.range];
const reaches = layout.meta;

for (const curve of curves) {
  for (const [key, value] of Object.entries(curve)) {
    if (value?.f4 === undefined) continue;
    curve[key] = new Float32Array(Uint8Array.from(atob(value.f4), (c) => c.charCodeAt(0)).buffer);
  }
}
// A finger that drags must scroll the page, unless its owner asks to zoom.
const dragMode = () => zoom.checked && "zoom";
zoom.checked = !matchMedia("(pointer: coarse)").matches;
zoom.addEventListener("change", () => Plotly.relayout(plot, { dragmode: dragMode() }));
// No button may send the data anywhere.
const options = { displaylogo: false, responsive: true, modeBarButtons: [["pan2d", "toImage"]] };
plot.style.height = `${layout.height}px`;
Plotly.newPlot(plot, curves, { ...layout, dragmode: dragMode() }, options);

function angleRanges() {
  const ranges = {};
  for (const [axis, reach] of Object.entries(reaches)) {
    if (relative.checked && reach) ranges[`${axis}.range`] = [-reach, reach];
    else ranges[`${axis}.autorange`] = true;
  }
  return ranges;
}

// A curve of one view is shown, or left to the legend, as its twin in the other was.
relative.addEventListener("change", () => {
  const view = relative.checked ? "relative" : "absolute";
  const indices = plot.data.flatMap((curve, index) => (curve.meta ? [index] : []));
  const twins = indices.map((index) => plot.data[index]);
  const before = new Map(twins.filter((c) => c.meta !== view).map((c) => [c.name, c.visible]));
  const visible = twins.map((curve) => curve.meta === view && before.get(curve.name));
  Plotly.update(plot, { visible }, angleRanges(), indices);
});

document.getElementById("whole").addEventListener("click", () => {
  const zooms = (name) => name.startsWith("yaxis") && !plot.layout[name].fixedrange;
  const others = Object.keys(plot.layout).filter((name) => zooms(name) && !(name in reaches));
  const ranges = Object.fromEntries(others.map((name) => [`${name}.autorange`, true]));
  Plotly.relayout(plot, { ...ranges, ...angleRanges(), "xaxis.range": [...whole] });
});
