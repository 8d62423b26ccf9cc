// Frame time against the budget, and late refreshes.

import { byId, say } from "./dom.js";

const SPAN_S = 30;
const MARGIN = { left: 30, right: 2, top: 8, bottom: 26 };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The milliseconds of each frame that was made after the count stood at `frames`. */
export function newTimes(status, frames) {
  const recent = status.recent;
  const count = status.frames - frames;
  // A held frame is new and has no time; a repeated one has none either, but is late.
  const made = recent.generation_ms.filter((ms, index) => ms !== null || !recent.late[index]);
  return count > 0 ? made.slice(-count).filter((ms) => ms !== null) : [];
}

/** The next of 1, 2, 5, 10, 20 and so on. */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value);
}

function plot(canvas, points, budgetMs, nowS) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.reset();
  const style = getComputedStyle(canvas);
  const use = (name) => (pen.fillStyle = pen.strokeStyle = style.getPropertyValue(name));
  const timed = points.filter((point) => point.typical !== undefined);
  const highest = Math.max(1.2 * budgetMs, ...timed.map((point) => 1.1 * point.typical));
  const stepMs = roundUp(highest / 5);
  const topMs = stepMs * Math.ceil(highest / stepMs);
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (timeS) => right - ((nowS - timeS) / SPAN_S) * (right - MARGIN.left);
  const y = (ms) => floor - (Math.min(ms, topMs) / topMs) * (floor - MARGIN.top);
  const path = (corners) => {
    pen.beginPath();
    for (const corner of corners) pen.lineTo(...corner);
  };
  const rule = (ms) => {
    path([MARGIN.left, right].map((end) => [end, Math.round(y(ms)) + 0.5]));
    pen.stroke();
  };
  const write = (words, left, top, textAlign) => {
    Object.assign(pen, { textAlign }).fillText(words, left, top);
  };

  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${style.fontFamily}`;
  for (let ms = 0; ms <= topMs; ms += stepMs) {
    use("--line");
    rule(ms);
    use("--quiet");
    write(+ms.toPrecision(3), MARGIN.left - 6, y(ms) + 4, "right");
  }
  write(`${SPAN_S} s ago`, MARGIN.left, height - 2, "left");
  write("now", right, height - 2, "right");

  const line = timed.map((point) => [x(point.timeS), y(point.typical)]);
  use("--tint");
  path([...timed.map((point) => [x(point.timeS), y(point.slowest)]), ...line.toReversed()]);
  pen.fill();
  use("--text");
  pen.setLineDash([4, 4]);
  rule(budgetMs);
  write("one refresh", MARGIN.left + 4, y(budgetMs) - 4, "left");
  use("--accent");
  pen.setLineDash([]);
  pen.lineWidth = 1.5;
  path(line);
  pen.stroke();
  use("--bad");
  for (const point of points) if (point.late) pen.fillRect(x(point.timeS) - 1, floor + 3, 2, 7);
}

export function timing() {
  let points = [];
  let before;

  return ({ status, session }) => {
    const nowS = status.duration_s;
    // After a new run's start, or a while out of sight, the old points say nothing.
    if (!before || nowS < before.duration_s || nowS > before.duration_s + SPAN_S) {
      [points, before] = [[], status];
    }
    const times = newTimes(status, before.frames);
    const [late, refreshes] = ["late", "refreshes"].map((key) => status[key] - before[key]);
    points.push({ timeS: nowS, typical: median(times), slowest: Math.max(...times), late, refreshes });
    points = points.filter((point) => point.refreshes && point.timeS >= nowS - SPAN_S);
    before = status;

    const budgetMs = 1000 / status.refresh_hz;
    const typical = points.findLast((point) => point.typical !== undefined)?.typical;
    const sum = (key) => points.reduce((total, point) => total + point[key], 0);
    const held = refreshes > late && !times.length;
    say(byId("budget"), `one refresh is ${budgetMs.toFixed(1)} ms`);
    say(byId("frame-ms"), held ? "held" : (typical?.toFixed(1) ?? "–"));
    say(byId("frame-label"), held ? "one frame repeats" : "ms to make a frame");
    byId("frame-ms").classList.toggle("bad", !held && typical > budgetMs);
    say(byId("rate"), status.recent.frames_per_s.toFixed(0));
    say(byId("late"), points.length ? `${((100 * sum("late")) / sum("refreshes")).toFixed(1)}%` : "–");
    say(byId("late-total"), status.late.toLocaleString("en"));
    byId("laser-advice").hidden = status.laser_power === null || session.optics.lasers === "fixed";
    say(byId("laser"), `${Math.round(100 * status.laser_power)}%`);
    plot(byId("plot"), points, budgetMs, nowS);
  };
}
