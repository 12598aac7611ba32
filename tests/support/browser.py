"""The panel in real Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NEEDS_BROWSER = [pytest.mark.live, pytest.mark.skipif(not CHROMIUM, reason="needs chromium")]
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=60_000)


@contextmanager
def browser_window(is_own_url):
    """Yields a page, and the list of its errors and of its requests to anyone else."""
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", *OFFLINE]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page, faults = browser.new_page(viewport={"width": 1180, "height": 820}, has_touch=True), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Security" in line.text and faults.append(line.text))
        page.on("request", lambda x: is_own_url(x.url) or faults.append(x.url))
        yield page, faults


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def knob(page, name):
    return page.get_by_role("slider", name=name, exact=True)


def tab(page, name):
    return page.get_by_role("tab", name=name, exact=True)


def watch_texts(locator):
    """Returns a function that lists each text shown from now on, as polling misses brief ones."""
    texts = locator.evaluate_handle("""(shown) => {
        const texts = [];
        new MutationObserver(() => texts.push(shown.textContent)).observe(shown, {childList: true});
        return texts;
    }""")
    return texts.json_value


def centre(locator):
    box = locator.bounding_box()
    return {"x": box["x"] + box["width"] / 2, "y": box["y"] + 0.8 * box["height"]}


def swipe(page, start, right_px, down_px):
    touch, steps = page.context.new_cdp_session(page), 8
    for step in range(steps + 1):
        point = {
            "x": start["x"] + right_px * step / steps,
            "y": start["y"] + down_px * step / steps,
        }
        kind = "touchMove" if step else "touchStart"
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
