// Everything on the page that is words or figures.

import { NONE, compass, duration, html, irradiance, percent, power, styled } from "./format.js";

const STATUS_TONES = { ok: "good", degraded: "warn", no_sun: "warn", stale: "bad" };
const HOLD_MS = 90_000;

const lastNeeded = new Map();

// Words that come and go would push the page up and down, so their room is given back only late.
export function holdHeight(selector) {
  const element = document.querySelector(selector);
  const held = parseFloat(element.style.minHeight) || 0;
  element.style.minHeight = "";
  const needed = element.getBoundingClientRect().height;
  if (needed >= held - 0.5) lastNeeded.set(selector, Date.now());
  const height = Date.now() - lastNeeded.get(selector) < HOLD_MS ? Math.max(needed, held) : needed;
  element.style.minHeight = height ? `${height}px` : "";
}

export function showHeadline(status, { tone, what, todo }) {
  const pill = document.querySelector("#status");
  pill.textContent = status.replace("_", " ");
  pill.className = STATUS_TONES[status] ?? tone;
  document.querySelector("#headline").className = tone;
  document.querySelector("#headline h1").textContent = what;
  document.querySelector("#headline p").textContent = todo;
  document.title = `${what} · ${document.querySelector("#site").textContent}`;
}

export function showFacts({ forecast, headline, notes, method, release, site, clock }) {
  document.querySelector("#site").textContent = site;
  showHeadline(forecast.status, headline);
  document.querySelector("#notes").replaceChildren(...notes.map(noteItem));
  document.querySelector("#release").textContent = `sunahead ${release}, method ${method}`;
  document.querySelector("#clock").textContent = clock ?? "";
  showRows("#figures", figures(forecast));
  showRows("#conditions", conditions(forecast));
  showRows("#skill", skill(forecast));
  showRows("#camera", camera(forecast));
}

export function noteItem({ tone, what, todo }) {
  const [lead, ...causes] = todo.split("\n• ");
  const list = causes.length ? html("ul", ...causes.map((cause) => html("li", cause))) : "";
  return styled(tone, html("li", html("strong", what), " ", lead, list));
}

export function showRows(list, rows) {
  const items = rows.filter(Boolean).map(([name, value]) =>
    html("div", html("dt", name), html("dd", value)),
  );
  document.querySelector(list).replaceChildren(...items);
}

const unbroken = (words) => words.replace(" ", "\u00a0");

function sourceOfCsi(flags) {
  if (flags.includes("csi_from_reference")) return ", by the meter";
  return flags.includes("sun_out_of_view") ? ", estimated" : "";
}

function figures(forecast) {
  const { reference, warning_below_w: need } = forecast;
  const metered = reference.kind === "ac_power" && ["Metered power", power(reference.value)];
  if (!forecast.csi.length) return [metered];

  const window = duration(forecast.window_s);
  const danger = need == null ? "Shade risk" : `Risk below ${unbroken(power(need))}`;
  const risk = [`${danger}, ${window}`, percent(forecast.window_p_shade)];
  const [watts, light] = [forecast.ac_w.expected[0], forecast.ghi_w_m2.expected[0]];
  if (watts != null) {
    return [
      metered || ["Modelled power", power(watts)],
      [`Lowest in ${window}`, power(forecast.window_min_ac_w)],
      ["Cautious lowest", power(forecast.window_min_ac_p10_w)],
      risk,
    ];
  }
  return [
    [`Direct sun${sourceOfCsi(forecast.flags) || " now"}`, percent(forecast.csi[0])],
    [`Lowest in ${window}`, percent(forecast.window_min_csi)],
    risk,
    metered ||
      (light != null
        ? ["Modelled GHI", irradiance(light)]
        : ["Cloud cover", percent(forecast.cloud_cover)]),
  ];
}

function conditions(forecast) {
  const { sun_elevation_deg: elevation, sun_azimuth_deg: azimuth, wind_from_deg: wind } = forecast;
  const { oriented, reference, flags } = forecast;
  const hasSensor = reference.kind != null && reference.kind !== "ac_power";
  const bearing = oriented ? `, ${compass(azimuth)}` : "";
  return [
    [`Direct sun${sourceOfCsi(flags)}`, percent(forecast.csi[0])],
    ["Cloud cover", percent(forecast.cloud_cover)],
    ["View ahead", flags.includes("sun_out_of_view") ? NONE : duration(forecast.horizon_s)],
    oriented && wind != null && ["Clouds come from", compass(wind)],
    elevation != null && ["Sun", elevation > 0 ? `${Math.round(elevation)}° up${bearing}` : "down"],
    elevation != null && ["Clear-sky GHI", irradiance(forecast.ghi_w_m2.clear[0])],
    hasSensor && [`Metered ${reference.kind.toUpperCase()}`, irradiance(reference.value)],
  ];
}

function skill(forecast) {
  const rows = (scores, suffix) =>
    Object.entries(scores).map(([lead, score]) => [
      `${duration(Number(lead))} ahead${suffix}`,
      score == null ? "not yet" : percent(score),
    ]);
  const hasReference = Object.values(forecast.reference_skill).some((score) => score != null);
  return [
    ...rows(forecast.skill, ""),
    ...(hasReference ? rows(forecast.reference_skill, ", at the plant") : []),
  ];
}

function camera({ age_s: age, health, oriented, view }) {
  const ms = (seconds) => (seconds == null ? NONE : Math.round(seconds * 1000));
  return [
    oriented != null && ["Orientation", oriented ? "fitted" : "learning"],
    view.energy_share != null && ["Yearly energy in view", percent(view.energy_share)],
    ["Picture's age", duration(age)],
    ["Work per picture", `${ms(health.cycle_s)} of ${ms(health.budget_s)} ms`],
    ["Missed deadlines", health.missed_deadlines],
    ["Dropped pictures", health.dropped_frames],
    ["Bad pictures", health.bad_frames],
    ["Reconnections", health.reconnects],
  ];
}
