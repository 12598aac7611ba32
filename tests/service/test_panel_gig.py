"""The panel as a player uses it for a gig, in real Chromium and on real JACK ports."""

import re
import tomllib
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from browser import NEEDS_BROWSER, browser_window, button, centre, knob, swipe, tab, watch_texts
from listening import SILENT_DB, STEADY_FILE, blow, cc, key, level_db, note_at, off, on
from live_instrument import Instrument, playing
from playwright.sync_api import expect
from singing import sing_notes

from scripts.support.jack_rig import jack_client, wait_until

pytestmark = NEEDS_BROWSER
CARD = "card (JACK Audio Connection Kit)"


@pytest.fixture(scope="module")
def instrument(tmp_path_factory):
    with playing(tmp_path_factory.mktemp("gig"), "rtrumpet-gig") as instrument:
        yield instrument


@pytest.fixture(scope="module")
def window(instrument):
    with browser_window(lambda url: url.startswith(instrument.url)) as window:
        yield window


@pytest.fixture
def page(window, instrument):
    page, faults = window
    page.set_viewport_size({"width": 1280, "height": 800})
    if not page.url.startswith(instrument.url):
        page.goto(instrument.url)
    tab(page, "Sound").focus()
    knob(page, "Tuning").wait_for()
    yield page
    assert not faults


def learn(page, instrument, target, messages):
    tab(page, "MIDI").click()
    page.locator("#target").select_option(target)
    button(page, "Learn").click()
    expect(page.locator("#learn-hint")).to_contain_text("Now move")
    instrument.rig.perform(messages, 0.1)
    expect(page.locator("#learn-hint")).to_contain_text("Choose what")


def key_level_db(instrument):
    return level_db(instrument.rig.perform(key(0, 0.3, 69), 0.5), 0.15, 0.28)


def test_an_edit_is_undone_redone_and_reset(page):
    glide = knob(page, "Glide")
    glide.press("PageUp")
    expect(page.locator("#preset-detail")).to_contain_text("Edited")
    page.keyboard.press("Control+z")
    expect(glide).to_have_attribute("aria-valuenow", "0")
    button(page, "Redo").click()
    expect(glide).to_have_attribute("aria-valuenow", "200")
    glide.dblclick()
    expect(glide).to_have_attribute("aria-valuenow", "0")
    expect(page.locator("#preset-detail")).not_to_contain_text("Edited")


def test_a_link_keeps_its_range_knows_its_device_and_leaves_nothing_stuck(page, instrument):
    usual_db = key_level_db(instrument)
    learn(page, instrument, "radiation.loud_level_db", cc(0, 0, 5) + cc(0.01, 21, 127))
    expect(page.locator("#links")).to_contain_text("CC 21 on wind-controller")
    knob(page, "To").press("PageDown")
    instrument.saves("high = 0.9")
    learn(page, instrument, "radiation.loud_level_db", cc(0, 22, 127) + cc(0.02, 22, 0))
    expect(page.locator("#links")).to_contain_text("CC 22")
    expect(knob(page, "To")).to_have_attribute("aria-valuenow", "90")
    assert key_level_db(instrument) < usual_db - 15
    button(page, "Unlink Volume").click()
    wait_until(lambda: abs(key_level_db(instrument) - usual_db) < 1, "the level")
    groups = page.locator("#target optgroup").evaluate_all("all => all.map(x => x.label)")
    assert {"Technique", "Stage", "Player", "Room"} <= set(groups)


def test_a_midi_input_is_switched_off_and_one_that_leaves_is_trouble(page, instrument):
    tab(page, "Devices").click()
    switch = page.get_by_role("switch", name="wind-controller:out")
    switch.click()
    instrument.says("is switched off")
    instrument.saves("is_on = false")
    assert key_level_db(instrument) < SILENT_DB
    switch.click()
    wait_until(lambda: key_level_db(instrument) > -60, "the controller")
    with closing(jack_client("pedal")) as pedal:
        port = pedal.midi_outports.register("out")

        @pedal.set_process_callback
        def press(_frames):
            port.clear_buffer()
            port.write_midi_event(0, bytes([0xB0, 30, 127]))

        pedal.activate()
        expect(page.locator("#monitor")).to_contain_text("pedal:out")
    expect(page.locator("#troubles")).to_contain_text("pedal:out has gone")
    page.get_by_role("switch", name="pedal:out").click()
    expect(page.locator("#troubles")).to_be_hidden()


def test_on_a_phone_the_keys_and_the_tuner_are_in_view_and_a_scroll_turns_no_knob(page):
    page.set_viewport_size({"width": 360, "height": 640})
    for part in (
        page.locator("#tuner"),
        button(page, "E4"),
        button(page, "E♭4"),
        button(page, "Panic"),
    ):
        expect(part).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollHeight") == 640
    tab(page, "Sound").click()
    tuning, pane = knob(page, "Tuning"), page.locator("#sound")
    swipe(page, centre(tuning), 6, -80)
    wait_until(lambda: pane.evaluate("pane => pane.scrollTop") > 30, "the scroll")
    expect(tuning).to_have_attribute("aria-valuenow", "440")
    pane.evaluate("pane => pane.scrollTo(0, 0)")
    swipe(page, centre(tuning), 40, 3)
    expect(tuning).not_to_have_attribute("aria-valuenow", "440")
    tuning.press("Delete")
    expect(tuning).to_have_attribute("aria-valuenow", "440")


def test_on_a_laptop_more_parameters_is_in_view_and_the_presets_are_one_tab_stop(page):
    expect(page.get_by_text("More parameters")).to_be_in_viewport(ratio=1)
    button(page, "Panic").press("Tab")
    page.keyboard.press("End")
    page.keyboard.press("ArrowRight")
    expect(button(page, "Audition Tenor horn")).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.locator("#compare")).to_be_focused()


@pytest.mark.slow
def test_the_microphone_can_be_called_off_has_settings_and_shows_its_octave(page, instrument):
    button(page, "Microphone").click()
    button(page, "Cancel").click()
    expect(page.locator("#opening")).to_be_hidden()
    assert key_level_db(instrument) > -60
    button(page, "Microphone").click()
    tab(page, "Mic").click()
    page.get_by_label("Scale").select_option("pentatonic")
    expect(page.locator("#hearing")).to_be_visible(timeout=300_000)
    expect(page.locator("#troubles")).to_contain_text("input or channel in the Mic tab")
    page.locator("#midi-output").select_option(label="A virtual port")
    instrument.says("to virtual port")
    heard = watch_texts(page.locator("#heard"))
    sound = instrument.rig.sing(sing_notes([44.7], note_s=1.5))
    assert note_at(sound, 0.9, 1.3) == pytest.approx(57, abs=0.05)
    assert any(re.fullmatch(r"Hears A2 −[23]\d ct", x) for x in heard())  # noqa: RUF001
    expect(page.locator("#octave-shift")).to_have_text("Played an octave higher")
    expect(page.locator("#troubles")).to_be_hidden()
    page.locator("#midi-output").select_option(label="Nowhere")
    button(page, "Controller").click()
    expect(page.locator("#hearing")).to_be_hidden()


def test_breath_is_measured_and_then_spans_the_instrument(page, instrument):
    def blown_db(breath):
        messages = blow(0, breath) + key(0.02, 0.4, 69) + cc(0.41, 2, 0)
        return level_db(instrument.rig.perform(messages, 0.6), 0.25, 0.38)

    loudest_db = blown_db(127)
    tab(page, "Breath").click()
    expect(page.locator("#breath-controller")).to_have_text("wind-controller:out")
    button(page, "Measure").click()
    for breath, words in ((30, "Now blow as hard"), (90, "now spans")):
        instrument.rig.perform(blow(0, breath), 0.05)
        expect(page.locator("#breath-hint")).to_contain_text(words)
    expect(knob(page, "To")).to_have_attribute("aria-valuenow", "71")
    expect(page.locator("#breath-point")).to_have_attribute(
        "d", re.compile(r"M0\.709 0(\.00\d*)?h0")
    )
    instrument.saves("loudest = 0.71")
    assert blown_db(90) == pytest.approx(loudest_db, abs=0.7)
    assert SILENT_DB + 25 < blown_db(30) < loudest_db - 15
    assert blown_db(20) < SILENT_DB


def test_saving_asks_first_and_a_preset_is_renamed_deleted_and_brought_back(page, instrument):
    name, field = page.locator("#preset-name"), page.locator("#save-name")
    button(page, "Save as…").click()
    field.fill("cornet")
    field.press("Enter")
    expect(page.locator("#save-message")).to_contain_text("is a factory preset")
    field.fill("Verse")
    field.press("Enter")
    expect(name).to_have_text("Verse")
    knob(page, "Glide").press("PageUp")
    button(page, "Save as…").click()
    expect(field).to_have_value("Verse 2")
    field.fill("verse")
    field.press("Enter")
    expect(page.locator("#save-message")).to_contain_text("Replace your preset")
    file = instrument.config / "presets" / "verse.toml"
    assert "glide_ms" not in file.read_text()
    button(page, "Replace").click()
    expect(name).to_have_text("verse")
    button(page, "Rename").click()
    field.fill("<b>Intro</b>")
    field.press("Enter")
    expect(name).to_have_text("<b>Intro</b>")
    button(page, "Delete").click()
    expect(name).not_to_have_text("<b>Intro</b>")
    assert not file.exists()
    page.locator("#notice").get_by_text("Undo").click()
    expect(name).to_have_text("<b>Intro</b>")
    assert tomllib.loads(file.read_text())["player"]["glide_ms"] == 200


def test_a_touch_a_pedal_a_program_change_and_osc_step_through_the_set_list(page, instrument):
    learn(page, instrument, "stage.next", cc(0, 64, 127) + cc(0.05, 64, 0))
    button(page, "Stage").click()
    button(page, "Set list…").click()
    for count, preset in enumerate(("default", "cornet", "trumpet-c", "piccolo"), 1):
        page.get_by_label("Add a sound").select_option(preset)
        expect(page.locator("#sounds li")).to_have_count(count)
    page.get_by_label("Transposition 2").select_option(label="+2")
    page.get_by_label("Program changes choose from this list").click()
    button(page, "Done").click()
    place = page.locator("#present-place")
    page.locator("#next-sound").tap()
    expect(place).to_have_text("1 of 4")
    expect(page.locator("#next-sound")).to_have_text("NextCornetTransposed +2")
    instrument.rig.perform(cc(0, 64, 100) + cc(0.02, 64, 127) + cc(0.05, 64, 0), 0.1)
    expect(place).to_have_text("2 of 4")
    instrument.rig.perform(blow(0, 70) + on(0.01, 65), 0.05)
    wait_until(lambda: round(note_at(instrument.rig.perform([], 0.15), 0, 0.14)) == 67, "it")
    instrument.rig.perform([*off(0, 65), *cc(0, 2, 0), (0.01, b"\xc0\x03")], 0.05)
    expect(place).to_have_text("4 of 4")
    instrument.send_osc("previous")
    expect(place).to_have_text("3 of 4")
    page.keyboard.press("PageUp")
    expect(page.locator("#present-name")).to_have_text("Cornet")
    button(page, "Stage").click()


@pytest.mark.slow
def test_a_second_program_announces_its_own_port(instrument, tmp_path):
    second = Instrument(tmp_path, instrument.rig)
    second.start()
    try:
        assert "port 'rtrumpet-01:rtrumpet'" in second.says("for a DAW")
    finally:
        second.stop()


def test_a_missing_card_is_trouble_until_it_comes_and_whenever_it_goes(page, instrument):
    button(page, "Save as…").click()
    instrument.stop()
    page.locator("#save-name").press("Enter")
    expect(page.locator("#save-message")).to_contain_text("no connection")
    (instrument.config / "settings.toml").write_text(f"output = '{CARD}'")
    instrument.start(urlsplit(instrument.url).port, ("--preset", STEADY_FILE))
    expect(page.locator("#connection")).to_have_text("Connected")
    page.locator("#save-name").press("Enter")
    expect(page.locator("#save-dialog")).to_be_hidden()
    troubles, output = page.locator("#troubles"), page.locator("#output option:checked")
    expect(troubles).to_contain_text(f"{CARD}, is missing")
    expect(troubles).not_to_contain_text("--")
    expect(output).to_contain_text("system")
    with jack_client("card") as card:
        card.inports.register("left")
        card.activate()
        expect(output).to_have_text(CARD)
        expect(troubles).to_be_hidden()
        assert card.get_all_connections("card:left")
    expect(troubles).to_contain_text("has gone")
    page.reload()
    expect(troubles).to_contain_text("has gone")
    tab(page, "Devices").click()
    page.locator("#output").select_option(label="system (JACK Audio Connection Kit)")
    expect(troubles).to_be_hidden()
    expect(page.locator("#output option", has_text="card")).to_have_count(0)
    assert key_level_db(instrument) > -60
