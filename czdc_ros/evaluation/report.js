const plot = document.getElementById("plot");
const [relative, zoom] = ["relative", "zoom"].map((id) => document.getElementById(id));
const whole = [...plot.layout.xaxis.range];
const reaches = plot.layout.meta ?? {};

function angleRanges() {
  const ranges = {};
  for (const axis of ["yaxis2", "yaxis3", "yaxis4"]) {
    const reach = relative.checked && reaches[axis];
    if (reach) ranges[`${axis}.range`] = [-reach, reach];
    else ranges[`${axis}.autorange`] = true;
  }
  return ranges;
}

// A curve of one view is shown, or left to the legend, as its twin in the other was.
relative.addEventListener("change", () => {
  const view = relative.checked ? "relative" : "absolute";
  const indices = plot.data.flatMap((curve, index) => (curve.meta ? [index] : []));
  const curves = indices.map((index) => plot.data[index]);
  const before = new Map(curves.filter((c) => c.meta !== view).map((c) => [c.name, c.visible]));
  const visible = curves.map((curve) => curve.meta === view && before.get(curve.name));
  Plotly.update(plot, { visible }, angleRanges(), indices);
});

// A finger that drags must scroll the page, unless its owner asks to zoom.
const setDrag = () => Plotly.relayout(plot, { dragmode: zoom.checked && "zoom" });
zoom.addEventListener("change", setDrag);
zoom.checked = !matchMedia("(pointer: coarse)").matches;
if (!zoom.checked) setDrag();

document.getElementById("whole").addEventListener("click", () => {
  const others = Object.keys(plot.layout).filter((name) => /^yaxis([5-9]|\d\d)$/.test(name));
  const ranges = Object.fromEntries(others.map((name) => [`${name}.autorange`, true]));
  Plotly.relayout(plot, { ...ranges, ...angleRanges(), "xaxis.range": [...whole] });
});
