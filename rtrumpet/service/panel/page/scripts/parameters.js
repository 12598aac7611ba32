// The main parameters, and all the others by section.

import { byId, keyedList, make, optionList } from "./dom.js";
import { knob } from "./knob.js";

const sectionOf = ({ key }) => key.slice(0, key.lastIndexOf("."));
// A control is rebuilt only when something other than its value changes.
const shapeOf = (parameter) => JSON.stringify({ ...parameter, value: null });

function menu({ label, description, choices }, set) {
  const select = make("select", { title: description, "aria-label": label });
  optionList(select)(choices.map((choice) => [choice, String(choice)]));
  select.onchange = () => set(choices[select.selectedIndex]);
  return {
    element: make("div", { class: "knob" }, make("span", {}, label), select),
    update(value) {
      if (select.value !== String(value)) select.value = value;
    },
  };
}

function control(parameter, send) {
  const set = (value) => send("set_parameter", parameter.key, value);
  // What is not instant rebuilds the instrument, so it waits until the knob is let go.
  const { element, update } = parameter.choices?.length
    ? menu(parameter, set)
    : knob(parameter, parameter.is_instant ? { onMove: set } : { onRest: set });
  return { element, update: ({ value }) => update(value) };
}

export function parameters(send) {
  const controls = (parent) => keyedList(parent, shapeOf, (parameter) => control(parameter, send));
  const showMain = controls(byId("main-parameters"));
  const showSections = keyedList(byId("sections"), ({ name }) => name, ({ name }) => {
    const grid = make("div", { class: "knobs" });
    const show = controls(grid);
    return {
      element: make("div", { role: "group", "aria-label": name }, make("h3", {}, name), grid),
      update: ({ members }) => show(members),
    };
  });
  return {
    state({ parameters: all }) {
      const rest = all.filter(({ is_main }) => !is_main);
      const membersOf = (name) => rest.filter((parameter) => sectionOf(parameter) === name);
      showMain(all.filter(({ is_main }) => is_main));
      showSections([...new Set(rest.map(sectionOf))].map((name) => ({ name, members: membersOf(name) })));
    },
  };
}
