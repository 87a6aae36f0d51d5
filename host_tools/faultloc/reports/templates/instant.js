// Every end's phasors at one instant, from a DFT of the cycle of drawn samples that ends there.

const PHASES = [0, 1, 2];
const RADIUS = { V: 80, I: 60 }; // of the largest in the record, so that the two kinds stay apart
const LEAST_NAMED = 12; // a shorter arrow's name would cover the others

const turned = ([re, im], angle) => [re * Math.cos(angle) - im * Math.sin(angle), re * Math.sin(angle) + im * Math.cos(angle)];
const sum = (phasors, scale) => [0, 1].map((part) => scale * phasors.reduce((total, one) => total + one[part], 0));

function unpacked({ bdata }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Float32Array(bytes.buffer);
}

// RMS, or null if the record holds no whole cycle that ends then.
function phasorAt(end, channel, atMs) {
  const last = Math.round((atMs - channel.x0) / channel.dx);
  const first = last - end.cycle_samples + 1;
  if (first < 0 || last >= channel.samples.length) return null;
  const terms = Array.from(channel.samples.subarray(first, last + 1), (value, k) => {
    const seconds = (channel.x0 + (first + k) * channel.dx) / 1000;
    return turned([value, 0], -2 * Math.PI * end.frequency_hz * seconds - end.reference_rad);
  });
  return sum(terms, Math.SQRT2 / end.cycle_samples);
}

// The zero, positive and negative sequence.
function sequences(phases) {
  return PHASES.map((order) => sum(phases.map((one, phase) => turned(one, (2 * Math.PI * order * phase) / 3)), 1 / 3));
}

function polar([re, im], { unit, decimals }) {
  const size = Math.hypot(re, im).toFixed(decimals);
  return `${size} ${unit}` + (Number(size) ? ` ∠ ${Math.round((Math.atan2(im, re) * 180) / Math.PI)}°` : "");
}

function drawArrow(arrow, [re, im], scale) {
  const [line, name] = arrow.children;
  const [x, y] = [re * scale, -im * scale];
  const length = Math.hypot(x, y);
  line.setAttribute("x2", x);
  line.setAttribute("y2", y);
  name.style.display = length < LEAST_NAMED ? "none" : "";
  if (length) name.setAttribute("transform", `translate(${x + (12 * x) / length} ${y + (9 * y) / length})`);
}

function showEnd(end, atMs) {
  for (const [kind, scale] of Object.entries(end.kinds)) {
    const phases = scale.channels.map((channel) => phasorAt(end, channel, atMs));
    const isRecorded = phases.every(Boolean);
    const values = isRecorded ? [...phases, ...sequences(phases)] : [];
    [..."ABC012"].forEach((name, k) => {
      end.card.querySelector(`[data-value=${kind}${name}]`).textContent = isRecorded ? polar(values[k], scale) : "not recorded";
    });
    for (const k of PHASES) {
      drawArrow(end.card.querySelector(`[data-arrow=${kind}${"ABC"[k]}]`), values[k] ?? [0, 0], RADIUS[kind] / scale.largest);
    }
  }
}

// Gives the function that shows an instant. `traces` are the waveforms' plot's.
function phasorPanel(panel, traces) {
  const ends = [...panel.querySelectorAll("[data-end]")].map((card) => ({ card, ...JSON.parse(card.dataset.end) }));
  for (const scale of ends.flatMap((end) => Object.values(end.kinds))) {
    scale.channels = scale.traces.map((k) => ({ x0: traces[k].x0, dx: traces[k].dx, samples: unpacked(traces[k].y) }));
  }
  return (atMs) => {
    panel.querySelector("output").textContent = atMs.toFixed(1);
    for (const end of ends) showEnd(end, atMs);
  };
}
