// What came, what was forecast for it, and the next ten minutes with their band.

import { duration, percent, polyline, svg } from "./format.js";
import { UNITS, brokenLine, ticksFor } from "./plot.js";

const PAST_S = 1800;
const FUTURE_S = 600;
const PAST_WIDTH = 0.6; // The future gets more room than its share: it is what people come for.
const MARGIN = { left: 46, right: 14, top: 26, bottom: 24 };
const MINUTES = [-30, -25, -20, -15, -10, -5, 0, 2, 4, 6, 8, 10];
const FEW_MINUTES = [-30, -20, -10, 0, 5, 10];

export function showChart({ forecast, recent, speed }, unit) {
  const plot = document.querySelector("#plot svg");
  const { width, height } = plot.getBoundingClientRect();
  const { csi: expected, p10, p90 } = forecast;
  const band = unit === "csi" ? { expected, p10, p90, clear: [] } : forecast[unit];
  const [seen, earlier] = [recent.seen[unit], recent.forecast[unit]];
  const inWatts = unit === "ac_w";
  const metered = inWatts ? recent.metered_w : [];
  const isMetered = metered.some((value) => value != null);
  const alone = inWatts ? forecast.meter_alone_ac_w : [];
  const need = inWatts ? forecast.warning_below_w : null;
  const ticks = ticksFor(unit, [...seen, ...band.p90, ...band.clear, need], metered);
  const scale = scales(width, height, ticks.at(-1));

  // Once pictures stop, the past slides away from "now" and leaves an honest gap.
  const lag = forecast.status === "stale" ? forecast.age_s * speed : 0;
  const past = (values, shift) => recent.time_s.map((time, i) => [time + shift - lag, values[i]]);
  const future = (values) => values.map((value, i) => [forecast.lead_s[i], value]);
  const upToNow = ([time]) => time >= -PAST_S && time <= 0;
  const line = (kind, points) => svg("path", { class: kind, d: brokenLine(points, scale) });
  const outline = [...future(band.p90), ...future(band.p10).reverse()];
  const chosen = forecast.lead_s.indexOf(recent.lead_s);
  const hasForecast = band.expected.length > 0;

  plot.replaceChildren(
    svg("path", { class: "band", d: polyline(outline.map(scale.point)) }),
    ...unseen(forecast.horizon_s, scale),
    ...axes(scale, ticks, UNITS[unit].tick, width),
    line("clear", future(band.clear)),
    line("earlier", past(earlier, recent.lead_s).filter(upToNow)),
    line("need", need == null ? [] : [-PAST_S, FUTURE_S].map((time) => [time, need])),
    line("alone", future(alone)),
    // Where the meter is silent or held back, this line shows from under the meter's own.
    line(isMetered ? "could" : "seen", [
      ...past(seen, 0).filter(upToNow),
      ...future(band.expected.slice(0, 1)),
    ]),
    ...(isMetered ? [line("seen", past(metered, 0).filter(upToNow).filter(hasValue))] : []),
    line("expected", future(band.expected)),
  );
  document.querySelector("#seen-name").textContent =
    isMetered ? "metered" : unit === "csi" ? "seen" : "modelled";
  document.querySelector("#alone-key").hidden = !alone.length;
  document.querySelector("#clear-key").hidden = !band.clear.length;
  document.querySelector("#need-key").hidden = need == null;
  if (hasForecast) {
    const [cx, cy] = scale.point([recent.lead_s, band.expected[chosen]]);
    plot.append(svg("circle", { cx, cy, r: 5 }));
  }
  document.querySelector("#readout").textContent = hasForecast
    ? readout(recent.lead_s, band, chosen, unit, need == null ? forecast.p_shade[chosen] : null)
    : "No forecast";
}

const hasValue = ([, value]) => value != null;

function readout(lead, band, index, unit, chance) {
  const when = lead ? `In ${duration(lead)}` : "Now";
  const rows = [band.expected, band.p10, band.p90];
  const [value, low, high] = rows.map((row) => UNITS[unit].write(row[index]));
  const shade = chance == null ? "" : `, ${percent(chance)} chance of shade`;
  return `${when}: ${value}${unit === "csi" ? " direct sun" : ""} (${low} to ${high})${shade}`;
}

function scales(width, height, top) {
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const now = left + PAST_WIDTH * (right - left);
  const x = (time) => now + time * (time < 0 ? (now - left) / PAST_S : (right - now) / FUTURE_S);
  const floor = height - MARGIN.bottom;
  const y = (value) => floor - (Math.min(value, top) / top) * (floor - MARGIN.top);
  return { x, y, point: ([time, value]) => [x(time), y(value)], left, right, floor };
}

function axes({ x, y, left, right, floor }, ticks, write, width) {
  const minutes = width > 640 ? MINUTES : FEW_MINUTES;
  const upright = (minute) => `M${x(minute * 60)} ${MARGIN.top}V${floor}`;
  const grid = ticks.map((tick) => `M${left} ${y(tick)}H${right}`).join("");
  const label = (minute) => (minute ? `${minute < 0 ? "−" : "+"}${Math.abs(minute)}` : "now");
  return [
    svg("path", { class: "grid", d: grid + minutes.map(upright).join("") }),
    svg("path", { class: "now", d: upright(0) }),
    ...ticks.map((tick) =>
      svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, write(tick)),
    ),
    ...minutes.map((minute) =>
      svg("text", { x: x(minute * 60), y: floor + 18, "text-anchor": "middle" }, label(minute)),
    ),
  ];
}

// Beyond the camera's view, the forecast is only a trend.
function unseen(horizon, { x, right, floor }) {
  if (horizon == null || horizon >= FUTURE_S) return [];
  const area = { x: x(horizon), y: MARGIN.top, width: Math.max(0, right - x(horizon)) };
  return [
    svg("rect", { class: "unseen", ...area, height: floor - MARGIN.top }),
    svg("path", { class: "now", d: `M${area.x} ${MARGIN.top - 1}v-5H${right}v5` }),
    svg("text", { x: right, y: MARGIN.top - 11, "text-anchor": "end" }, "beyond view"),
  ];
}
