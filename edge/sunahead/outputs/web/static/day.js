// One day: what came against what was forecast, with its warnings and shadings.

import { duration, html, styled, svg } from "./format.js";
import { UNITS, brokenArea, brokenLine, choice, ticksFor } from "./plot.js";

const HOUR_S = 3600;
const MARGIN = { left: 46, right: 18, top: 10, bottom: 66 };
const LANES = { shadings: 15, warnings: 31, times: 58 }; // Below the chart's floor.
const TICK_STEPS_S = [300, 600, 900, 1800, 3600, 7200, 10800, 14400, 21600];
const TICK_SPACING_PX = 60;
const ZOOM_PX_A_MINUTE = 7;
const METERED_AS = { ghi: "ghi_w_m2", ac_power: "ac_w" };

const find = (selector) => document.querySelector(selector);
const seconds = (time) => Date.parse(time) / 1000;
const known = (value) => value != null;

const plot = find("#day-plot svg");
const lead = choice("#day-leads", draw);
const unit = choice("#day-units", draw);

let day = null;
let zoomedOn = null;
let scale = null;

export function showDay(history) {
  if (history.from !== day?.from) zoomedOn = null;
  // A row is the mean of its minute, so it is drawn at the middle of that minute.
  day = { ...history, times: history.minutes.time.map((time) => seconds(time) + 30) };
  const listed = day.events.filter(({ kind, outcome }) => kind === "shading" || outcome === "false");
  find("#day-view").hidden = false;
  find("#events").hidden = !listed.length;
  find("#events ol").replaceChildren(...listed.map(eventItem));
  unit.offer((name) => name === "csi" || day.minutes[name].some(known));
  draw();
}

function eventItem({ time, outcome, warning_s: warning }) {
  const words = {
    warned: `warned ${duration(warning)} ahead`,
    missed: "missed",
    false: `false alarm, ${duration(warning)}`,
  };
  const key = styled(`key-${outcome}`, html("i"));
  const button = html("button", key, html("strong", time.slice(11, 16)), words[outcome]);
  button.addEventListener("click", () => {
    zoomedOn = seconds(time);
    draw();
    find("#day-view").scrollIntoView({ block: "nearest" });
  });
  return html("li", button);
}

function draw() {
  if (!day || find("#day-view").hidden) return;
  const { minutes, times } = day;
  const [seen, forecast] = [minutes[unit.value], minutes[`forecast_${lead.value}s_${unit.value}`]];
  const metered = minutes.reference.map((value, i) =>
    METERED_AS[minutes.reference_kind[i]] === unit.value ? value : null,
  );
  const ticks = ticksFor(unit.value, [...seen, ...forecast, ...metered]);
  scale = scales(ticks.at(-1));
  const points = (values) => times.map((time, i) => [time, values[i]]).filter(scale.shows);

  plot.replaceChildren(
    svg("path", { class: "sunshine", d: brokenArea(points(seen), scale) }),
    ...axes(ticks),
    svg("path", { class: "metered", d: brokenLine(points(metered), scale) }),
    svg("path", { class: "forecast", d: brokenLine(points(forecast), scale) }),
    ...day.events.filter(({ time }) => scale.shows([seconds(time)])).map(mark),
  );
  plot.classList.toggle("zoomed", zoomedOn != null);
  find("#day-seen").textContent = UNITS[unit.value].noun;
  find("#day-metered").hidden = !metered.some(known);
  find("#day-forecast").textContent = `forecast ${duration(Number(lead.value))} before`;
  find("#zoom-hint").textContent =
    zoomedOn == null ? "Tap the chart to look closer." : "Tap the chart to see the whole day.";
}

// The whole hours in which there was a forecast, or a stretch of them if zoomed in.
function shownSpan(width) {
  const midnight = seconds(day.from);
  const lit = day.times.filter((_, i) => known(day.minutes.csi[i]));
  const times = lit.length ? lit : day.times;
  const hour = (time, round) => midnight + round((time - midnight) / HOUR_S) * HOUR_S;
  const [start, end] = [hour(times[0], Math.floor), hour(times.at(-1), Math.ceil)];
  if (zoomedOn == null) return [start, end];
  const length = Math.min((60 * width) / ZOOM_PX_A_MINUTE, (end - start) / 2);
  const first = Math.max(start, Math.min(zoomedOn - length / 2, end - length));
  return [first, first + length];
}

function scales(top) {
  const { width, height } = plot.getBoundingClientRect();
  const [left, right, floor] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const [start, end] = shownSpan(right - left);
  const pxPerSecond = (right - left) / (end - start);
  const x = (time) => left + (time - start) * pxPerSecond;
  const y = (value) => floor - (Math.max(0, value) / top) * (floor - MARGIN.top);
  return {
    ...{ x, y, left, right, floor, start, end, pxPerSecond },
    point: ([time, value]) => [x(time), y(value)],
    shows: ([time]) => time >= start && time <= end,
    timeAt: (px) => start + (px - left) / pxPerSecond,
  };
}

function axes(ticks) {
  const { x, y, left, right, floor, pxPerSecond } = scale;
  const step = TICK_STEPS_S.find((each) => each * pxPerSecond >= TICK_SPACING_PX) ?? 12 * HOUR_S;
  const moments = Array.from({ length: (25 * HOUR_S) / step + 1 }, (_, i) => i * step)
    .map((sinceMidnight) => seconds(day.from) + sinceMidnight)
    .filter((time) => scale.shows([time]));
  const grid = [
    ...ticks.map((tick) => `M${left} ${y(tick)}H${right}`),
    ...moments.map((time) => `M${x(time)} ${MARGIN.top}V${floor + LANES.warnings + 10}`),
  ];
  const label = (at, anchor, text) => svg("text", { ...at, "text-anchor": anchor }, text);
  return [
    svg("path", { class: "grid", d: grid.join("") }),
    ...ticks.map((tick) => label({ x: left - 6, y: y(tick) + 4 }, "end", UNITS[unit.value].tick(tick))),
    ...moments.map((time) => label({ x: x(time), y: floor + LANES.times }, "middle", clock(time))),
  ];
}

// By the offset of the next row, which is right on the days when the clocks change, too.
function clock(time) {
  const row = day.minutes.time.at(day.times.findIndex((each) => each >= time));
  const offset = seconds(`${row.slice(0, 19)}Z`) - seconds(row);
  return new Date((time + offset) * 1000).toISOString().slice(11, 16);
}

function mark({ time, kind, outcome, warning_s: warning }) {
  const x = scale.x(seconds(time));
  if (kind === "warning") {
    const width = Math.max(1.5, Math.min(warning * scale.pxPerSecond, scale.right - x));
    return svg("rect", { class: outcome, x, y: scale.floor + LANES.warnings - 4, width, height: 9 });
  }
  const y = scale.floor + LANES.shadings;
  // The shapes differ as well as the colours, for eyes that cannot tell red from green.
  if (outcome === "warned") return svg("circle", { class: outcome, cx: x, cy: y, r: 4 });
  return svg("polygon", { class: outcome, points: `${x - 5},${y + 4} ${x + 5},${y + 4} ${x},${y - 6}` });
}

plot.addEventListener("click", ({ clientX }) => {
  zoomedOn = zoomedOn == null ? scale.timeAt(clientX - plot.getBoundingClientRect().left) : null;
  draw();
});
new ResizeObserver(draw).observe(find("#day-plot"));
