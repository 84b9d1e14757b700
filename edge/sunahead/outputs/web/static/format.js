// Numbers as the page writes them, and the two kinds of element that it builds.

export const NONE = "–";

export const percent = (share) => (share == null ? NONE : `${Math.round(share * 100)}%`);

export function duration(seconds) {
  if (seconds == null) return NONE;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole >= 7200) return `${Math.round(whole / 3600)} h`;
  const [minutes, rest] = [Math.floor(whole / 60), whole % 60];
  return rest && minutes < 10 ? `${minutes} min ${rest} s` : `${minutes} min`;
}

export function power(watts) {
  if (watts == null) return NONE;
  const rounded = Number(Math.round(watts).toPrecision(3));
  const [size, unit] = rounded >= 1e6 ? [1e6, "MW"] : rounded >= 1e3 ? [1e3, "kW"] : [1, "W"];
  return `${rounded / size} ${unit}`;
}

export const energy = (wattHours) => (wattHours == null ? NONE : `${power(wattHours)}h`);

export const hours = (seconds) =>
  seconds < 3600
    ? `${Math.round(seconds / 60)} min`
    : `${Number((seconds / 3600).toPrecision(seconds < 36_000 ? 2 : 3))} h`;

// Dates are the site's, so the browser's own time zone must not shift them.
export const dateInWords = (day, parts) =>
  new Date(`${day}T12:00Z`).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });

export const irradiance = (wattsPerM2) => (wattsPerM2 == null ? NONE : `${wattsPerM2} W/m²`);

export function compass(degrees) {
  const points = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
  return `${points[Math.round(degrees / 45) % 8]} (${Math.round(degrees)}°)`;
}

// Strings become text nodes, so nothing that a camera or a config says is ever read as markup.
export function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

export function styled(className, element) {
  element.className = className;
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const polyline = (points) =>
  points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
