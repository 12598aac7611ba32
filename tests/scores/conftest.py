import pytest
from songs import musicxml


@pytest.fixture
def score(tmp_path):
    """Saves the bars of one part, and of any others."""

    def save(bars, *others, name="Trumpet", semitones=0, **options):
        parts = [(name, None, semitones, x) for x in (bars, *others)]
        (path := tmp_path / "a.musicxml").write_text(musicxml(*parts, **options), "utf-8")
        return path

    return save
