// The preset browser: choosing, auditioning, A/B and saving.

import { byId, isPressed, keyedList, make, setPressed, setText } from "./dom.js";

function presetRow({ id }, send) {
  const [name, detail] = [make("span"), make("small")];
  const choose = make("button", { class: "choose" }, name, detail);
  const audition = make("button", { class: "audition" });
  choose.onclick = () => send("select_preset", id);
  audition.onclick = () => (isPressed(audition) ? send("stop_audition") : send("audition", id));
  const element = make("li", {}, choose, audition);
  let wasCurrent = false;

  function update(preset) {
    const about = [preset.is_factory ? "" : "Yours", preset.error ?? preset.description];
    setText(name, preset.name);
    setText(detail, about.filter(Boolean).join(" · "));
    choose.title = detail.textContent;
    choose.setAttribute("aria-current", preset.isCurrent);
    element.classList.toggle("is-broken", Boolean(preset.error));
    audition.setAttribute("aria-label", `Audition ${preset.name}`);
    setPressed(audition, preset.isAuditioning);
    if (preset.isCurrent && !wasCurrent) reveal(element);
    wasCurrent = preset.isCurrent;
  }
  return { element, update };
}

// Not scrollIntoView, which would also move the whole page on a phone.
function reveal(row) {
  const [inner, outer] = [row, row.parentElement].map((box) => box.getBoundingClientRect());
  row.parentElement.scrollTop +=
    Math.min(inner.top - outer.top, 0) + Math.max(inner.bottom - outer.bottom, 0);
}

function offerSaving(send, currentName) {
  const [dialog, name] = [byId("save-dialog"), byId("save-name")];
  byId("save-as").onclick = () => {
    name.value = currentName();
    dialog.showModal();
    name.select();
  };
  byId("save-cancel").onclick = () => dialog.close();
  byId("save-form").onsubmit = (event) => {
    event.preventDefault();
    send("save_preset", name.value.trim());
    dialog.close();
  };
}

export function presets(send) {
  const show = keyedList(byId("presets"), ({ id }) => id, (preset) => presetRow(preset, send));
  let latest = { presets: [], preset: { name: "" }, other: null };

  function step(by) {
    const usable = latest.presets.filter(({ error }) => !error);
    const loading = usable.findIndex(({ name }) => name === latest.loading);
    const index = loading >= 0 ? loading : usable.findIndex(({ id }) => id === latest.preset.id);
    if (usable.length) send("select_preset", usable.at((index + by) % usable.length).id);
  }

  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("compare").onclick = () => latest.other !== null && send("compare");
  offerSaving(send, () => {
    const isOwn = latest.presets.some(({ id, is_factory }) => id === latest.preset.id && !is_factory);
    return isOwn ? latest.preset.name : `My ${latest.preset.name}`;
  });
  return {
    state(state) {
      const { preset, loading, other, is_auditioning } = (latest = state);
      const about = [preset.is_edited ? "Edited" : "", preset.description].filter(Boolean);
      setText(byId("preset-name"), preset.name);
      setText(byId("preset-detail"), loading ? `Loading ${loading}…` : about.join(" · "));
      setText(byId("other"), other ?? "");
      byId("compare").setAttribute("aria-disabled", other === null);
      show(
        state.presets.map((entry) => {
          const isCurrent = entry.id === preset.id;
          return { ...entry, isCurrent, isAuditioning: isCurrent && is_auditioning };
        }),
      );
    },
  };
}
