"""What the browser stores, and the files and links that the page gives and takes."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from browser import button, knob, tab
from listening import level_db
from playwright.sync_api import expect
from web_page import choose, drop, exported, recording, visit

from rtrumpet import load_preset, render
from rtrumpet.cli import main
from rtrumpet.files.set_list import load_set_list
from rtrumpet.preset import with_values
from rtrumpet.service.user_settings import load_settings

pytestmark = pytest.mark.hosted
STORED = Path(__file__).parents[1] / "stored"


def save_as(page, name):
    button(page, "Save as…").click()
    page.locator("#save-name").fill(name)
    page.locator("#save-name").press("Enter")


def mute(page):
    return page.get_by_label("Mute", exact=True)


def reload(page):
    page.wait_for_timeout(400)
    visit(page, page.url)


def test_sounds_and_edits_stay_and_an_export_opens_in_the_command(page, server, tmp_path):
    name = page.locator("#preset-name")
    visit(page, server.page_url)
    choose(page, "Cornet")
    mute(page).select_option("cup")
    save_as(page, "Vérse <b>")
    expect(name).to_have_text("Vérse <b>")
    knob(page, "Glide").press("PageUp")
    save_as(page, "Chorus")
    expect(name).to_have_text("Chorus")
    choose(page, "Vérse <b>")
    mute(page).select_option("harmon")
    save_as(page, "vérse <b>")
    button(page, "Replace").click()
    expect(name).to_have_text("vérse <b>")
    button(page, "Delete").click()
    choose(page, "Tuba")
    mute(page).select_option("straight")
    reload(page)
    expect(name).to_have_text("Tuba")
    expect(mute(page)).to_have_value("straight")
    page.get_by_text("Deleted", exact=True).click()
    button(page, "Restore Vérse <b>").click()
    expect(mute(page)).to_have_value("cup")
    choose(page, "Chorus")
    path = exported(page, "Export sound", tmp_path)
    wanted = with_values(load_preset("cornet"), {"radiation.mute": "cup", "player.glide_ms": 200})
    assert load_preset(path) == replace(wanted, name="Chorus", controller=str(path))
    assert b"data_set.points" in path.read_bytes()


def test_a_dropped_horn_plays_and_its_take_holds_it(page, server, tmp_path):
    (source := tmp_path / "horn.toml").write_text(
        'extends = "trombone"\nname = "<img src=x>"\n[player]\ntranspose_semitones = -2'
        "\nwander_cents = 0"  # The take starts at another time, and so would wander differently.
    )
    path = tmp_path / "a.rtpreset"
    assert main(["presets", "export", str(source), "-o", str(path)]) == 0
    visit(page, server.page_url)
    drop(page, path)
    expect(page.locator("#preset-name")).to_have_text("<img src=x>")
    reload(page)
    with recording(page, tmp_path) as take:
        page.keyboard.down("h")
        expect(page.locator("#note")).to_have_text("G3")
        take.wait(1)
    end_s = len(take.sound) / take.rate_hz
    span, again = (end_s - 0.5, end_s - 0.1, take.rate_hz), render(take.midi, rate_hz=take.rate_hz)
    assert level_db(again.mean(axis=1), *span) == pytest.approx(
        level_db(take.sound, *span), abs=1.5
    )


def test_damaged_files_and_links_are_refused_and_change_nothing(page, server, tmp_path):
    good = (STORED / "prepared.rtpreset").read_bytes()
    files = {
        "cut.rtpreset": (good[:5000], "is cut short"),
        "flipped.rtpreset": (good[:900] + b"x" + good[901:], "is damaged"),
        "new.rtpreset": (good[:16] + b"\2" + good[17:], "newer rtrumpet"),
        "large.rtpreset": (good + bytes(17 << 20), "larger than any preset"),
        "song.mid": (b"MThd", "no preset, settings or sound"),
        "a.toml": (b"program_change = true\nlinks = [", "cannot be read at line 2"),
        "b.toml": (b"program_change = true\n[edits]\n'room.size' = 99", "Room size cannot be"),
        "c.toml": (b"[lips]\nnoise = 0", "export it as a prepared preset"),
    }
    links = {
        "preset=cornet&radiation.mute=hat": "Mute cannot be",
        "preset=cornet&lips.damping=0.1&__proto__=1": "is no parameter",
        "preset=nothing": "There is no preset",
        "preset=cornet" + "&room.size=1" * 400: "longer than any sound needs",
    }
    visit(page, server.page_url)
    notice, count = page.locator("#notice"), page.locator("#presets li").count()
    for name, (data, words) in files.items():
        (path := tmp_path / name).write_bytes(data)
        drop(page, path)
        expect(notice).to_contain_text(words)
    for link, words in links.items():
        page.goto(f"{server.page_url}#{link}")
        expect(notice).to_contain_text(words)
    expect(page.locator("#preset-name")).to_have_text(load_preset().name)
    expect(page.locator("#presets li")).to_have_count(count)
    expect(page.locator("#program-change")).not_to_be_checked()


def test_a_link_carries_the_edits_and_costs_the_visitor_none(page, server):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit(page, server.page_url)
    choose(page, "Ballad")
    mute(page).select_option("cup")
    tab(page, "Devices").click()
    button(page, "Copy link").click()
    expect(page.locator("#notice")).to_contain_text("Copied")
    link = page.evaluate("navigator.clipboard.readText()")
    assert link == f"{server.page_url}#preset=ballad&radiation.mute=cup"
    tab(page, "Sound").click()
    mute(page).select_option("harmon")
    page.wait_for_timeout(400)
    page.goto("about:blank")
    visit(page, link)
    expect(mute(page)).to_have_value("cup")
    button(page, "Undo").click()
    expect(mute(page)).to_have_value("harmon")


def test_settings_and_a_set_list_go_from_the_command_and_back(page, server, tmp_path, monkeypatch):
    monkeypatch.setenv("RTRUMPET_CONFIG", str(tmp_path))
    wanted = []
    visit(page, server.page_url)
    for name in ("settings-gig.toml", "settings.toml"):
        shutil.copy(STORED / name, tmp_path / "settings.toml")
        wanted.append(load_settings())
        drop(page, STORED / name)
        expect(page.locator("#notice")).to_contain_text(f"Took the settings of {name}")
    drop(page, STORED / "set-list.toml")
    expect(page.locator("#notice")).to_contain_text("the 2 sounds")
    reload(page)
    exported(page, "Export settings", tmp_path)
    exported(page, "Export set list", tmp_path)
    settings, (gig, first) = load_settings(), wanted
    assert (settings.preset, settings.edits) == (first.preset, first.edits)
    assert set(settings.links) == {*gig.links, *first.links}
    assert (settings.controllers, settings.parameters) == (gig.controllers, gig.parameters)
    assert [sound.title for sound in load_set_list().sounds] == ["Naïma", ""]


def test_what_the_first_version_stored_opens(page, server):
    fill = """async ([stored, bytes]) => {
        const opening = indexedDB.open("rtrumpet", 1);
        opening.onupgradeneeded = () => Object.entries(stored).forEach(([name, entries]) => {
            const store = opening.result.createObjectStore(name);
            const own = name === "sounds" && { bytes: Uint8Array.from(bytes) };
            for (const [key, x] of Object.entries(entries))
                store.put(own ? { ...x, ...own } : x, key);
        });
        await new Promise((done) => (opening.onsuccess = done));
        opening.result.close();
    }"""
    page.goto(server.url)  # It is the same origin, without the page.
    stored = json.loads((STORED / "browser.json").read_text("utf-8"))
    page.evaluate(fill, [stored, list((STORED / "prepared.rtpreset").read_bytes())])
    visit(page, server.page_url)
    expect(page.locator("#preset-name")).to_have_text("Verse")
    expect(mute(page)).to_have_value("harmon")
    expect(knob(page, "Tuning")).to_have_attribute("aria-valuenow", "442")
    expect(page.locator("#deleted")).to_contain_text("Chorus")
    expect(page.locator("#links")).to_contain_text("CC 21 on Pedal")
    expect(page.locator("#present-place")).to_have_text("1 of 1 · Opener")
    expect(page.get_by_label("Scale")).to_have_value("blues")
    page.evaluate("const port = midi.plug('EWI'); [20, 40].forEach((x) => port.send([176, 2, x]))")
    expect(page.locator("#breath-knobs [aria-label=To]")).to_have_attribute("aria-valuenow", "80")


def test_two_tabs_keep_each_others_sounds(page, server):
    other = page.context.new_page()
    for tab_page, name in ((page, "One"), (other, "Two")):
        visit(tab_page, server.page_url)
        save_as(tab_page, name)
        expect(tab_page.locator("#preset-name")).to_have_text(name)
    save_as(page, "Two")
    expect(page.locator("#save-message")).to_contain_text("Replace your preset")
