"""The manual as a site, and the files beside it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import lrdpg

CHECKOUT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def test_site_is_whole_and_needs_no_network(site):
    fetching = re.compile(r"""(?:\ssrc=|<link[^>]*\shref=|url\(|@import\s)["']?((?:https?:)?//[^"')]*)""")
    for file in (*site.rglob("*.html"), *site.rglob("*.css")):
        assert not fetching.findall(file.read_text(encoding="utf-8")), file

    api = (site / "reference/api.html").read_text(encoding="utf-8")
    methods = [name for name in vars(lrdpg.LogisticRDPG) if not re.search("^_|_$|^set_.*_request", name)]
    for name in (*lrdpg.__all__, *methods):
        assert re.search(rf'id="lrdpg[\w.]*\.{name}"', api), name

    for name in ("README.md", "CONTRIBUTING.md"):
        text = (CHECKOUT / name).read_text(encoding="utf-8")
        for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
            assert (CHECKOUT / path).exists(), f"{name} links to {path}"
            if anchor:
                page = site / Path(path).relative_to("docs").with_suffix(".html")
                assert f'id="{anchor}"' in page.read_text(encoding="utf-8"), f"{name}: {path}#{anchor}"


def test_pages_that_the_code_names_exist():
    files = [CHECKOUT / "Makefile", CHECKOUT / "config.yaml", *(CHECKOUT / "lrdpg").rglob("*.py")]
    files += (CHECKOUT / "workflow").rglob("*.smk")
    for file in files:
        for page in re.findall(r"docs/[\w/-]+\.md", file.read_text(encoding="utf-8")):
            assert (CHECKOUT / page).exists(), f"{file} names {page}"


def test_citation_names_this_version():
    citation = yaml.safe_load((CHECKOUT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == lrdpg.__version__
