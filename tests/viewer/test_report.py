import hashlib
from html.parser import HTMLParser

import numpy as np
import pytest

import cellwire as cw
from cellwire.blocks import Constant, Mux, Sensor
from cellwire.diagrams.bundled import bundled_diagrams

HOSTILE = """</title></pre><script>alert("x")</script> $a^$ &amp; 'q'"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, text, count=1):
        index = self.texts.index(text)
        return self.texts[index + 1 : index + 1 + count]


def test_a_report_holds_the_run_and_needs_no_other_file(cli, tmp_path):
    settings = ["--set", "guess=0.55", "--set", "seed=7", "--set", "duration=10 min"]
    assert cli("run", "ekf", *settings, "--report", tmp_path / "r.html").code == 0
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    result = cw.load("ekf", guess=0.55, seed=7, duration=600).run()
    assert "svg" in page.tags
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"]
    assert not page.tags & {"script", "link"}
    assert float(*page.after("error.rmse")) == pytest.approx(result["error.rmse"][-1], rel=1e-3)
    assert (page.after("guess"), page.after("Seed")) == (["0.55"], ["7"])
    assert f"numpy {np.__version__}" in page.after("Versions")[0]
    digest = hashlib.sha256(bundled_diagrams()["examples/ekf"].read_bytes()).hexdigest()
    assert page.after("ekf.yaml") == [f"SHA-256 {digest}"]
    (tmp_path / "again.yaml").write_text(*page.after("The diagram, as it ran"), "utf-8")
    assert cw.diff(cw.load(tmp_path / "again.yaml").run(), result, atol=0, rtol=0).same


def test_users_text_stays_text(tmp_path):
    diagram = cw.Diagram(duration=3, description=HOSTILE)
    diagram.name = HOSTILE
    diagram.add("one", Constant(1))
    diagram.add_plot("one.y", title=HOSTILE)
    result = diagram.run()
    cw.report(diagram, result, tmp_path / "r.html")
    for text in [(tmp_path / "r.html").read_text("utf-8"), result._repr_html_()]:
        page = Page(text)
        assert "script" not in page.tags
        assert HOSTILE in page.texts


def test_a_notebook_shows_vectors_and_skips_missing_samples():
    diagram = cw.Diagram(duration=50)
    for name, block in {"a": Constant(2), "gaps": Sensor(dropout=0.5), "both": Mux(2)}.items():
        diagram.add(name, block)
    diagram.connect("a -> gaps, both.u1, both.u2")
    page = Page(diagram.run()._repr_html_())
    assert page.after("gaps.y", 4)[1:] == ["2", "2", "2"]
    assert page.after("both.y[1]", 4) == ["2"] * 4


def test_a_run_that_ended_early_says_so(tmp_path):
    diagram = cw.load("charger")
    cw.report(diagram, diagram.run(), tmp_path / "r.html")
    assert "before its duration of 21600 s" in (tmp_path / "r.html").read_text("utf-8")


def test_another_ending_is_refused(tmp_path):
    diagram = cw.load("ekf", duration=1)
    with pytest.raises(cw.InputError, match="must end in"):
        cw.report(diagram, diagram.run(), tmp_path / "r.pdf")
