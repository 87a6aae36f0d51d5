// Draws the plots, and keeps one view and one instant for all that share the time axis.

const byId = (id) => document.getElementById(id);
const plots = JSON.parse(byId("plots").textContent);
const config = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["lasso2d", "select2d"] };
const OWN_CONFIG = { status: { displayModeBar: false }, "status-axis": { staticPlot: true } };
const timed = ["waveforms", "status", "status-axis"].filter((id) => id in plots).map(byId);
const firstView = [...plots.waveforms.layout.xaxis.range];
const margin = plots.waveforms.layout.margin;
const slider = byId("instant-slider");
const showPhasors = slider ? phasorPanel(byId("instant"), plots.waveforms.data) : () => {};
const ZOOM = 2;

let view = firstView;
let instantMs = Number(byId("oscillogram").dataset.instantMs);

function showInstant(atMs) {
  instantMs = atMs;
  const share = (atMs - view[0]) / (view[1] - view[0]);
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.hidden = share < 0 || share > 1;
    cursor.style.left = `calc(${margin.l}px + ${share} * (100% - ${margin.l + margin.r}px))`;
  }
  if (slider) Object.assign(slider, { min: view[0], max: view[1], value: atMs });
  showPhasors(atMs);
}

function showTimes(range) {
  view = [...range];
  for (const plot of timed) {
    if (String(plot.layout.xaxis.range) !== String(view)) Plotly.relayout(plot, { "xaxis.range": [...view] });
  }
  showInstant(instantMs);
}

function followPointer(event) {
  if (event.pointerType === "touch" && event.type === "pointermove") return; // the start of a scroll
  const box = event.currentTarget.getBoundingClientRect();
  const share = (event.clientX - box.left - margin.l) / (box.width - margin.l - margin.r);
  if (share >= 0 && share <= 1) showInstant(view[0] + share * (view[1] - view[0]));
}

function zoom(factor) {
  const halfMs = (view[1] - view[0]) / factor / 2;
  showTimes([instantMs - halfMs, instantMs + halfMs]);
}

// plotly.js takes a finger's drag for a zoom, and the page could not be scrolled past a plot.
function keepTouchesFromPlots() {
  const keep = (event) => event.target.closest(".js-plotly-plot") && event.stopPropagation();
  document.addEventListener("touchstart", keep, { capture: true, passive: true });
}

function fitToPhone() {
  if (slider) {
    plots.waveforms.layout.showlegend = false; // the phasors' names have the same colours
    margin.t = 10;
  }
  for (const { layout } of Object.values(plots)) {
    if (layout.xaxis?.title) layout.xaxis.title.font = { size: 11 };
  }
}

async function draw() {
  keepTouchesFromPlots();
  if (matchMedia("(pointer: coarse)").matches) config.doubleClick = false; // two quick taps must not reset the view
  if (matchMedia("(max-width: 45rem)").matches) fitToPhone();
  Object.assign(document.querySelector("#waveforms + .cursor").style, { top: `${margin.t}px`, bottom: `${margin.b}px` });
  for (const [id, plot] of Object.entries(plots)) {
    await Plotly.newPlot(id, plot.data, plot.layout, { ...config, ...OWN_CONFIG[id] });
    await new Promise((resume) => setTimeout(resume)); // lets the browser show each plot before it starts the next
  }
  for (const plot of timed) {
    plot.on("plotly_relayout", () => showTimes(plot.layout.xaxis.range));
    plot.onpointermove = plot.onpointerup = followPointer;
  }
  byId("show-fault").onclick = () => showTimes(firstView);
  byId("show-all").onclick = () => Plotly.relayout(timed[0], { "xaxis.autorange": true });
  byId("zoom-in").onclick = () => zoom(ZOOM);
  byId("zoom-out").onclick = () => zoom(1 / ZOOM);
}

async function start() {
  document.body.classList.add(window.Plotly ? "with-plots" : "no-library");
  if (slider) slider.oninput = () => showInstant(Number(slider.value));
  showInstant(instantMs);
  if (window.Plotly) await draw();
  document.body.dataset.drawnMs = Math.round(performance.now());
}

start();
