import queue

from rtrumpet import waiting


def test_a_long_wait_counts_its_seconds_and_a_short_one_shows_nothing(monkeypatch):
    lines = queue.SimpleQueue()
    monkeypatch.setattr(waiting, "display", lines.put)
    monkeypatch.setattr(waiting, "_UNSHOWN_S", 3600)
    with waiting.waiting("reading"):
        pass
    assert lines.empty()
    monkeypatch.setattr(waiting, "_UNSHOWN_S", 0)
    with waiting.waiting("building"), waiting.waiting("compiling"):
        assert [lines.get(), lines.get()] == ["building: 0 s", "building: 1 s"]
    assert [lines.get() for _ in range(lines.qsize())][-1] == ""
