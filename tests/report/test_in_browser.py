"""Every kind of page, laid out by a real browser with no network, at desktop and phone widths."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from asr_fusion.fusion.words import select_systems
from asr_fusion.report import compare_runs, write_report, write_selection_report
from asr_fusion.report.finished_run import FinishedRun

BROWSER = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")

MARKUP = "<script>alert(1)</script>"
WORDS = (MARKUP, "<img/src=x>", "$\\frac$", "=SUM(A1)", "你好", "long" * 30)
MEASURE = """<script>
onload = () => document.body.replaceChildren(JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page, contentWindow: view}) => {
    page.querySelectorAll("details").forEach(details => details.open = true);
    return {
      overflow: page.documentElement.scrollWidth - view.innerWidth,
      injected: page.querySelectorAll("script, img, link[rel=stylesheet]").length,
      requests: view.performance.getEntriesByType("resource").length,
      plots: [...page.querySelectorAll("svg")].map(svg => svg.getBoundingClientRect().width),
      text: page.body.innerText,
    };
  })));
</script>"""


def lay_out(pages, widths, folder):
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{html.escape(page.read_text("utf-8"))}"></iframe>'
        for page in pages
        for width in widths
    )
    harness = folder / "harness.html"
    harness.write_text(f'<meta charset="utf-8">{MEASURE}<body>{frames}', "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), harness.as_uri()]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}"]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


def test_pages_fit_the_screen_need_nothing_and_keep_words_as_text(make_run, tmp_path):
    levels = [None, "features", "scores", "words"]
    many = {f"shlda_of_plp_and_mfcc_{n}": (0.2 + n / 100, levels[n % 4]) for n in range(40)}
    noises = ("clean", "street_10dB", "street_0dB", "wind_10dB", "wind_0dB")
    large = make_run(tmp_path / "large", many, noises, WORDS, 5, config={"note": MARKUP})
    small = make_run(tmp_path / "small", vocabulary=WORDS)
    run = FinishedRun(small)
    systems = {MARKUP + name: run.hypotheses(name, "dev") for name in run.systems}
    selection = select_systems(run.references("dev"), systems).to_dict()
    pages = [
        write_report(large),
        write_report(small),
        compare_runs([large, small], tmp_path / "comparison.html"),
        write_selection_report(selection, tmp_path / "selection.html"),
    ]
    layouts = lay_out(pages, [1280, 360], tmp_path)
    assert len(layouts) == 8
    for layout in layouts:
        assert MARKUP in layout.pop("text")
        assert min(layout.pop("plots")) > 250
        assert layout.pop("overflow") <= 0
        assert layout == {"injected": 0, "requests": 0}
