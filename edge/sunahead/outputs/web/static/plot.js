// What the live chart and the day's chart have in common.

import { irradiance, percent, polyline, power } from "./format.js";

const kilowatts = (watts) => String(Number((watts / 1000).toPrecision(3)));

export const UNITS = {
  csi: { write: percent, tick: percent, noun: "direct sun" },
  ghi_w_m2: { write: irradiance, tick: String, noun: "modelled GHI" },
  ac_w: { write: power, tick: kilowatts, noun: "modelled power" },
};

// The axis follows the model. Readings far above both it and their own median run off the top.
export function ticksFor(unit, modelled, metered = []) {
  if (unit === "csi") return [0, 0.5, 1];
  const readings = metered.filter((value) => value > 0).sort((a, b) => a - b);
  const plant = Math.max(0, ...modelled);
  const believable = Math.max(2 * plant, (plant ? 2 : 20) * (readings[readings.length >> 1] ?? 0));
  const highest = Math.max(10, plant, ...readings.filter((value) => value <= believable));
  const decade = 10 ** Math.floor(Math.log10(highest / 5));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade * 5 >= highest);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, i) => i * step);
}

// A missing value ends a run, and so does a pause much longer than the usual step.
function runsOf(points, scale) {
  const steps = points.slice(1).map(([time], i) => time - points[i][0]);
  const longestStep = 4 * [...steps].sort((a, b) => a - b)[steps.length >> 1];
  const runs = [[]];
  points.forEach((point, i) => {
    if (point[1] == null || steps[i - 1] > longestStep) runs.push([]);
    if (point[1] != null) runs.at(-1).push(scale.point(point));
  });
  return runs.filter((run) => run.length);
}

export const brokenLine = (points, scale) => runsOf(points, scale).map(polyline).join("");

// Each value is the mean of a step, so a run reaches half a step beyond its first and its last.
export function brokenArea(points, scale, halfStep) {
  const reach = scale.point([halfStep, 0])[0] - scale.point([0, 0])[0];
  const outline = (run) => {
    const [[left, first], [right, last]] = [run[0], run.at(-1)];
    const top = polyline([[left - reach, first], ...run, [right + reach, last]]);
    return `${top}V${scale.floor}H${(left - reach).toFixed(1)}Z`;
  };
  return runsOf(points, scale).map(outline).join("");
}

// A row of buttons, of which one is pressed.
export function choice(selector, onChange) {
  const group = document.querySelector(selector);
  const buttons = [...group.children];
  const pressed = () => buttons.find((button) => button.getAttribute("aria-pressed") === "true");
  const press = (chosen) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
  };
  let isChosen = false;
  for (const button of buttons) {
    button.addEventListener("click", () => {
      isChosen = true;
      press(button);
      onChange();
    });
  }
  return {
    get value() {
      return pressed().value;
    },
    // Until the user has chosen.
    suggest(value) {
      if (!isChosen) press(buttons.find((button) => button.value === value));
    },
    offer(isKnown) {
      for (const button of buttons) button.hidden = !isKnown(button.value);
      group.hidden = buttons.filter((button) => !button.hidden).length < 2;
      if (pressed().hidden) press(buttons[0]);
    },
  };
}
