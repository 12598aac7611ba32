from rtrumpet.midi.generators.typing_keys import TypingKeys


def typed(presses, duration_ms):
    """The messages for {ms: key}, each as (ms, kind, note)."""
    keys, sent = TypingKeys(), []
    for ms in range(duration_ms):
        messages = keys.press(presses[ms], ms / 1000) if ms in presses else []
        sent += [(ms, m[0], m[1]) for m in messages + keys.wait(ms / 1000)]
    return sent


def test_keys_slur_and_space_stops():
    assert typed({0: "a", 100: "x", 200: "D", 300: " "}, 2000) == [
        (0, 0x90, 60),
        (200, 0x90, 76),
        (200, 0x80, 60),
        (300, 0x80, 76),
    ]


def test_a_held_key_is_one_note_that_ends_soon_after_its_repeats():
    (_, (end_ms, kind, _)) = typed({0: "a"} | dict.fromkeys(range(500, 2000, 33), "a"), 3000)
    assert kind == 0x80
    assert 2000 < end_ms < 2200


def test_a_second_press_tongues_again_and_a_note_ends_by_itself():
    assert [kind for _, kind, _ in typed({0: "a", 400: "a"}, 2000)] == [0x90, 0x90, 0x80]
