// Sound, MIDI and Devices share one card.

import { byId } from "./dom.js";

export function tabs() {
  const all = [...document.querySelectorAll("[role=tab]")];

  function choose(chosen) {
    for (const tab of all) {
      tab.setAttribute("aria-selected", tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
  }

  all.forEach((tab, index) => {
    tab.onclick = tab.onfocus = () => choose(tab);
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (step) all.at((index + step) % all.length).focus();
    };
  });
  choose(all[0]);
}
