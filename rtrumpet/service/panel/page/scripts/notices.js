// One line of news or of trouble, which fades by itself.

import { byId } from "./dom.js";

const NEWS_MS = 4000;
const ERROR_MS = 10000;
let timer;

export function showNotice(text, isError) {
  const notice = byId("notice");
  notice.textContent = text;
  notice.classList.toggle("is-error", isError);
  clearTimeout(timer);
  timer = setTimeout(() => notice.replaceChildren(), isError ? ERROR_MS : NEWS_MS);
}

export function notices() {
  let seen; // undefined until the first state, whose good news is old
  return {
    state({ notice }) {
      const isWorthShowing = notice && (seen !== undefined || notice.is_error);
      if (isWorthShowing && notice.number !== seen) showNotice(notice.text, notice.is_error);
      seen = notice?.number ?? null;
    },
    close: () => (seen = undefined),
  };
}
