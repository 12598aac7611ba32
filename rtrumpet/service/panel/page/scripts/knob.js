// A knob for pointer, touch and keys. Its range is described as in the table of parameters.

import { clamp, make, setShare, setText } from "./dom.js";

const TRAVEL_PX = 220;
const FINE = 0.1; // with Shift
const SETTLE_MS = 600; // for so long after a move, the instrument's echoes may be out of date
const KEY_STEPS = {
  ...{ ArrowUp: 0.01, ArrowRight: 0.01, ArrowDown: -0.01, ArrowLeft: -0.01 },
  ...{ PageUp: 0.1, PageDown: -0.1, End: Infinity, Home: -Infinity },
};

function scaleOf({ low, high, is_logarithmic, is_integer }) {
  const isLog = is_logarithmic && low > 0;
  const rangeDecimals = Math.max(0, 2 - Math.floor(Math.log10((high - low) / 2)));
  const logDecimals = (value) => Math.max(0, 2 - Math.floor(Math.log10(value)));
  const decimals = (value) => (is_integer ? 0 : isLog ? logDecimals(value) : rangeDecimals);
  return {
    shareOf: (value) =>
      isLog ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low),
    valueAt(share) {
      const value = isLog ? low * (high / low) ** share : low + (high - low) * share;
      return clamp(Number(value.toFixed(decimals(value))), low, high);
    },
    // The least change that shows.
    grain: (value) => 10 ** -decimals(value),
  };
}

// `onMove` hears every value, and `onRest` the one at which a gesture ends.
export function knob(range, { onMove, onRest }) {
  const { label, unit = "", description = "", low, high } = range;
  const scale = scaleOf(range);
  const figure = make("span");
  const reading = make("b", { "aria-hidden": true }, figure, " ", make("small", {}, unit));
  const dial = make("div", {
    ...{ class: "dial", role: "slider", tabindex: 0, title: description },
    ...{ "aria-label": label, "aria-valuemin": low, "aria-valuemax": high },
  });
  const element = make("div", { class: "knob" }, make("span", {}, label), dial, reading);
  let value, reported, drag, settling;
  let hasMoved = false;

  function show(shown) {
    value = shown;
    const text = String(Number(value.toPrecision(7))).replace("-", "−");
    setShare(dial, scale.shareOf(value));
    setText(figure, text);
    dial.setAttribute("aria-valuenow", value);
    dial.setAttribute("aria-valuetext", `${text} ${unit}`.trim());
  }

  function turnTo(share) {
    const next = scale.valueAt(clamp(share));
    if (next === value) return;
    show(next);
    hasMoved = true;
    onMove?.(value);
  }

  function rest() {
    drag = null;
    if (!hasMoved) return;
    hasMoved = false;
    onRest?.(value);
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = null;
      update(reported);
    }, SETTLE_MS);
  }

  function update(fromInstrument) {
    reported = fromInstrument;
    if (!drag && !hasMoved && !settling) show(reported);
  }

  dial.onpointerdown = (event) => {
    if (event.button !== 0) return;
    dial.setPointerCapture(event.pointerId);
    drag = { share: scale.shareOf(value), at_px: event.clientX - event.clientY };
  };
  dial.onpointermove = (event) => {
    if (!drag) return;
    const at_px = event.clientX - event.clientY;
    const change = ((at_px - drag.at_px) / TRAVEL_PX) * (event.shiftKey ? FINE : 1);
    drag = { share: clamp(drag.share + change), at_px };
    turnTo(drag.share);
  };
  dial.onkeydown = (event) => {
    const step = KEY_STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    const share = scale.shareOf(value);
    const least = scale.shareOf(value + scale.grain(value)) - share;
    const size = event.shiftKey ? least : Math.max(Math.abs(step), least);
    turnTo(share + Math.sign(step) * size);
  };
  dial.onkeyup = () => drag || rest();
  dial.onlostpointercapture = dial.onblur = rest;
  return { element, update, value: () => value };
}
