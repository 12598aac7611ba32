// Audio and MIDI devices, and the switch between controller and microphone.

import { byId, keyedList, make, optionList, setPressed } from "./dom.js";

const SOURCES = ["controller", "microphone"];

function chooser(direction, send) {
  const select = byId(direction);
  const show = optionList(select);
  select.onchange = () => select.value && send("set_device", direction, select.value);
  return (state) => {
    const current = state[direction] ?? "";
    const names = new Set([...(current ? [] : [""]), ...state.devices[direction], current]);
    show([...names].map((name) => [name, name || "None in use"]));
    if (select.value !== current) select.value = current;
  };
}

export function devices(send) {
  const choosers = [chooser("output", send), chooser("input", send)];
  const showMidi = keyedList(byId("midi-inputs"), String, (name) => ({
    element: make("li", {}, name),
  }));
  for (const source of SOURCES) byId(source).onclick = () => send("set_source", source);
  return {
    state(state) {
      for (const source of SOURCES) setPressed(byId(source), state.source === source);
      for (const show of choosers) show(state);
      showMidi(state.devices.midi);
    },
  };
}
