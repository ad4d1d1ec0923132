"""The manual's Python examples run, and its links and paths lead somewhere."""

import re

import pytest
from helpers import ROOT, blocks

PAGES = [path.relative_to(ROOT).as_posix() for path in [*sorted(ROOT.glob("docs/*.md")), ROOT / "README.md"]]
# These need a chain, a pool or another package, and test_global_fits.py sets those up.
ELSEWHERE = re.compile("load_chain|emcee|nautilus")
EXAMPLES = [
    pytest.param(code, id=f"{page}-{n}")
    for page in PAGES
    for n, code in enumerate(blocks(page, "python"))
    if not ELSEWHERE.search(code)
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_python_examples(code, capsys):
    exec(code, {})
    printed = capsys.readouterr().out
    assert bool(printed) == ("print(" in code) and "nan" not in printed and "inf" not in printed


def prose(path):
    return re.sub(r"(?s)```.*?```", "", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(ROOT / page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(path))
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchors.count(anchor) == 1, f"{target}#{anchor}"


@pytest.mark.parametrize("page", PAGES)
def test_the_modules_that_are_named_exist(page):
    sources = [
        path.as_posix()
        for top in ("veltropy_cobaya", "tests", "docs", "recasts", "benchmarks")
        for path in (ROOT / top).rglob("*.py")
    ]
    for name in re.findall(r"[` ]([\w/]+/\w+\.py)\b", prose(ROOT / page)):
        assert any(source.endswith("/" + name) for source in sources), name
