// One day: what came against what was forecast, with its warnings and shadings.

import { showRows } from "./facts.js";
import { duration, energy, html, percent, power, styled, svg } from "./format.js";
import { UNITS, brokenArea, brokenLine, choice, ticksFor } from "./plot.js";

const HOUR_S = 3600;
const MARGIN = { left: 46, right: 18, top: 10, bottom: 76 };
const LANES = { gaps: 2, shadings: 25, warnings: 41, times: 68 }; // Below the chart's floor.
const TICK_STEPS_S = [300, 600, 900, 1800, 3600, 7200, 10800, 14400, 21600];
const TICK_SPACING_PX = 60;
const ZOOM_PX_A_MINUTE = 7;
const METERED_AS = { ghi: "ghi_w_m2", ac_power: "ac_w" };
const CSI_FROM_REFERENCE = 1 << 13;
const SUN_OUT_OF_VIEW = 1 << 15;
const MOST_GAPS_LISTED = 20;
const CAUSES = {
  not_running: "sunahead was not running",
  no_pictures: "no pictures from the camera",
  no_forecast: "no forecast",
  sun_out_of_view: "sun out of view, and no meter",
  rehearsal: "a rehearsal",
};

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
  showGaps();
  unit.suggest(meteredIn("ac_w").some(known) ? "ac_w" : "csi");
  unit.offer((name) => name === "csi" || [...day.minutes[name], ...meteredIn(name)].some(known));
  draw();
}

function showGaps() {
  const longest = [...day.gaps].sort((a, b) => b.length_s - a.length_s).slice(0, MOST_GAPS_LISTED);
  const listed = day.gaps.filter((gap) => longest.includes(gap));
  const row = ({ time, length_s: length, cause }) => [`${time.slice(11, 16)}, ${CAUSES[cause]}`, duration(length)];
  const more = day.gaps.length - listed.length;
  find("#gaps").hidden = !listed.length;
  showRows("#gaps dl", [...listed.map(row), more && ["Shorter gaps", more]]);
}

const meteredIn = (name) =>
  day.minutes.reference.map((value, i) =>
    METERED_AS[day.minutes.reference_kind[i]] === name ? value : null,
  );

function outcomeInWords({ outcome, missed_because: miss, warning_s: warning }) {
  if (outcome === "warned") return `warned ${duration(warning)} ahead`;
  if (outcome === "false") return "false alarm";
  if (outcome === "unjudged") return "not judged: its start was not seen";
  if (miss === "too_late") return "missed: warned too late";
  return miss === "too_early" ? "missed: warned too early" : "missed";
}

function sizeInWords(event) {
  const { kind, warning_s: warning, length_s: length, depth, lost_wh: lost, below_w: limit } = event;
  if (kind === "warning") return `Lasted ${duration(warning)}`;
  if (!known(length)) return "";
  const lowest = known(limit) ? power(limit * (1 - depth)) : `${percent(1 - depth)} sun`;
  const least = event.cut_short || event.outcome === "unjudged" ? "At least " : "";
  return `${least}${duration(length)}, down to ${lowest}${known(lost) ? `, ${energy(lost)} lost` : ""}`;
}

function eventItem(event) {
  const { time, outcome, picture } = event;
  const key = styled(`key-${outcome}`, html("i"));
  const title = html("span", key, html("strong", time.slice(11, 16)), " ", outcomeInWords(event));
  const button = html("button", html("span", title, html("small", sizeInWords(event))));
  button.addEventListener("click", () => {
    zoomedOn = seconds(time);
    draw();
    find("#day-view").scrollIntoView({ block: "nearest" });
  });
  return html("li", picture ? thumbnail(picture, title.textContent) : "", styled("entry", button));
}

function thumbnail(src, caption) {
  const image = Object.assign(html("img"), { loading: "lazy", alt: "Enlarge the picture", src });
  const button = styled("thumbnail", html("button", image));
  button.addEventListener("click", () => {
    find("#enlarged img").src = src;
    find("#enlarged p").textContent = caption;
    find("#enlarged").showModal();
  });
  return button;
}

function draw() {
  if (!day || !plot.getBoundingClientRect().width) return;
  const { minutes, times } = day;
  const forecast = minutes[`forecast_${lead.value}s_${unit.value}`];
  const metered = meteredIn(unit.value);
  const [seen, estimated] = [false, true].map((wanted) =>
    minutes[unit.value].map((value, i) => (isEstimate(i) === wanted ? value : null)),
  );
  const limit = unit.value === "ac_w" ? day.events.findLast(({ below_w: w }) => w)?.below_w : null;
  const ticks = ticksFor(unit.value, [...minutes[unit.value], ...forecast, limit ?? 0], metered);
  scale = scales(ticks.at(-1));
  const points = (values) => times.map((time, i) => [time, values[i]]).filter(scale.shows);
  const [blanks, gaps] = [blankSpans(), day.gaps.map(spanOf).filter(isShown)];

  plot.replaceChildren(
    ...blanks.map((span) => bar("blank", span, MARGIN.top, scale.floor - MARGIN.top)),
    svg("path", { class: "sunshine", d: brokenArea(points(seen), scale, 30) }),
    svg("path", { class: "estimated", d: brokenArea(points(estimated), scale, 30) }),
    ...axes(ticks),
    svg("path", { class: "need", d: limit ? `M${scale.left} ${scale.y(limit)}H${scale.right}` : "" }),
    svg("path", { class: "forecast", d: brokenLine(points(forecast), scale) }),
    svg("path", { class: "metered", d: brokenLine(points(metered), scale) }),
    ...gaps.map((span) => bar("gap", span, scale.floor + LANES.gaps, 8)),
    ...day.events.filter((event) => isShown(spanOf(event))).flatMap(marks),
  );
  plot.classList.toggle("zoomed", zoomedOn != null);
  find("#day-seen").textContent = UNITS[unit.value].noun;
  find("#day-metered").hidden = !metered.some(known);
  find("#day-limit").hidden = !limit;
  find("#day-estimated").hidden = !estimated.some(known);
  find("#day-blank").hidden = !blanks.length;
  find("#day-gaps").hidden = !gaps.length;
  find("#day-unseen").hidden = !plot.querySelector("circle.unjudged");
  find("#day-forecast").textContent = `forecast ${duration(Number(lead.value))} before`;
  find("#zoom-hint").textContent =
    zoomedOn == null ? "Tap the chart to look closer." : "Tap the chart to see the whole day.";
}

const isEstimate = (row) =>
  (day.minutes.flags[row] & (SUN_OUT_OF_VIEW | CSI_FROM_REFERENCE)) === SUN_OUT_OF_VIEW;

// Shade and a missing forecast both leave the chart empty, so the second is marked.
function blankSpans() {
  const spans = [];
  let shownUntil = scale.start;
  day.times.forEach((time, i) => {
    if (!known(day.minutes.csi[i])) return;
    // The row of a slow camera also stands for the minutes before it that have none.
    const start = time + 30 - Math.max(60, day.minutes.covered_s[i]);
    if (start - shownUntil > 1) spans.push([shownUntil, start]);
    shownUntil = time + 30;
  });
  return [...spans, [shownUntil, scale.end]].filter((span) => span[1] > span[0] && isShown(span));
}

const spanOf = ({ time, kind, warning_s: warning, length_s: length }) => [
  seconds(time),
  seconds(time) + (kind === "warning" ? warning : (length ?? 0)),
];

const isShown = ([start, end]) => end >= scale.start && start < scale.end;

function bar(name, [start, end], y, height) {
  const [left, right] = [Math.max(scale.x(start), scale.left), Math.min(scale.x(end), scale.right)];
  return svg("rect", { class: name, x: left, y, width: Math.max(1.5, right - left), height });
}

// The whole hours of daylight, or a stretch of them if zoomed in.
function shownSpan(width) {
  const midnight = seconds(day.from);
  const lit = day.times.filter((_, i) => !["night", "stale"].includes(day.minutes.status[i]));
  const daylight = [...lit, ...day.gaps.flatMap(spanOf)].sort((a, b) => a - b);
  const times = daylight.length ? daylight : day.times;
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
  const y = (value) => floor - (Math.min(Math.max(0, value), top) / top) * (floor - MARGIN.top);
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

function marks(event) {
  const { kind, outcome } = event;
  const span = spanOf(event);
  if (kind === "warning") return bar(outcome === "false" ? "false" : "true", span, scale.floor + LANES.warnings - 4, 9);
  const [x, y] = [scale.x(span[0]), scale.floor + LANES.shadings];
  // The shapes differ as well as the colours, for eyes that cannot tell red from green.
  const onset =
    outcome !== "missed" ? svg("circle", { class: outcome, cx: x, cy: y, r: 4 })
    : svg("polygon", { class: outcome, points: `${x - 5},${y + 4} ${x + 5},${y + 4} ${x},${y - 6}` });
  return [bar("shade", span, y - 1.5, 3), ...(scale.shows(span) ? [onset] : [])];
}

find("#enlarged").addEventListener("click", () => find("#enlarged").close());
plot.addEventListener("click", ({ clientX }) => {
  zoomedOn = zoomedOn == null ? scale.timeAt(clientX - plot.getBoundingClientRect().left) : null;
  draw();
});
new ResizeObserver(draw).observe(find("#day-plot"));
