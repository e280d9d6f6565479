"""The site that `make docs` builds."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import dunkelflaute

pytestmark = pytest.mark.long

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    run = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return {
        path.relative_to(site).as_posix(): path.read_text(encoding="utf-8") for path in site.rglob("*.html")
    }


def test_no_page_loads_anything_from_the_web(pages):
    assert "index.html" in pages
    for name, page in pages.items():
        assert not re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="(?:https?:)?//[^"]*', page), name
        assert 'class="mermaid"' not in page, f"{name}: the theme would fetch a script for this diagram"


def test_formulas_are_mathml_with_the_papers_numbers(pages):
    method = pages["explanation/method.html"]
    assert "</math></div><span>(32)</span>" in method
    assert "arithmatex" not in method and "$$" not in method


def test_the_references_have_every_command_and_public_name(pages):
    for command in ("solve", "assess", "replay", "report", "case", "profile", "init"):
        assert f"usage: dunkelflaute {command}" in pages["reference/commands.html"]
    for name in dunkelflaute.__all__:
        assert f"<code>{name}</code><a" in pages["reference/python.html"]
