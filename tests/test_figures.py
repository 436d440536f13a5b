"""`make figures`, on a study of a few seconds."""

import json

import pytest

from figures.jobs import job
from figures.measure import measure
from figures.pages import write_pages
from figures.results import Results

TINY = "study --duration 6 --through 600 --cav 0.7 1 --controller white actuated --seed 1-2 --jobs 1"


def test_a_page_gets_what_was_measured_and_keeps_what_was_not(tmp_path, monkeypatch):
    monkeypatch.setattr("figures.delay.plot", lambda *_: None)
    (tmp_path / "docs/images").mkdir(parents=True)
    page = tmp_path / "README.md"
    page.write_text(
        "<!--figure:delay-headline-->\nstale\n<!--end-->\n<!--figure:solver-->\nkept\n<!--end-->\n"
    )
    measure([job("shares", TINY)], tmp_path)

    assert write_pages(tmp_path, Results(tmp_path)) == ["solver"]
    runs = [json.loads(path.read_text()) for path in tmp_path.glob("shares/results/*cav0.7_actuated*")]
    mean_s = sum(run["summary"]["mean_delay_s"] for run in runs) / 2
    assert f"against {mean_s:.1f} s under actuated" in page.read_text()
    assert "stale" not in page.read_text() and "kept" in page.read_text()


def test_a_job_that_was_cut_short_is_done_again_and_a_finished_one_is_not(tmp_path):
    done = []

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure([job("first", done.append), job("second", interrupt)], tmp_path)
    measure([job("first", done.append), job("second", done.append)], tmp_path)
    assert [folder.name for folder in done] == ["first", "second"]
