// The player's body: breath, lips and valves.

import { byId, clamp, setText } from "./dom.js";
import { showLevel } from "./health.js";

const SLOW_PERIOD_MS = 700; // real lips are far too quick for a screen
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)");

function drawLips(openings) {
  const phase = (performance.now() / SLOW_PERIOD_MS) % 1;
  const opening = prefersStillness.matches
    ? Math.max(...openings)
    : openings[Math.floor(phase * openings.length)];
  const gap = 1 + 17 * clamp(opening);
  const [top, bottom] = [24 - gap / 2, 58 + gap * 0.7];
  byId("upper-lip").setAttribute(
    "d",
    `M20 38Q40 ${top} 50 ${top + 3}Q60 ${top} 80 38Q50 ${38 - gap} 20 38`,
  );
  byId("lower-lip").setAttribute("d", `M20 38Q50 ${38 + gap} 80 38Q50 ${bottom + 6} 20 38`);
  const points = [...openings, ...openings].map(
    (value, index, all) => `${10 + (80 * index) / (all.length - 1)} ${107 - 24 * clamp(value)}`,
  );
  byId("lip-wave").setAttribute("d", `M${points.join("L")}`);
}

export function horn() {
  const pistons = document.querySelectorAll(".piston");
  return {
    meters({ note, breath, valves, pressure_pa, lip_frequency_hz, lip_opening }) {
      showLevel(byId("breath"), breath);
      setText(byId("pressure"), `${(pressure_pa / 1000).toFixed(1)} kPa`);
      setText(byId("lip-frequency"), note ? `${Math.round(lip_frequency_hz)} Hz` : "– Hz");
      drawLips(lip_opening);
      pistons.forEach((piston, index) => piston.classList.toggle("is-down", valves[index] > 0.5));
      const down = [1, 2, 3].filter((number) => valves[number - 1] > 0.5);
      byId("horn").setAttribute("aria-label", `Valves down: ${down.join(", ") || "none"}`);
      byId("waves").style.opacity = note ? 0.25 + 0.75 * breath : 0;
    },
  };
}
