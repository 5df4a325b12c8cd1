"""The manual's commands run, its links lead somewhere, and its generated pages are current."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from docs.draw.catalogue import PICTURES
from docs.generate import PAGES
from docs.pages import MANUAL, ROOT, blocks, commands, named_files
from stochcfd.cli import app


def mentions(page):
    """Commands that stand in running text or in tables, and name a shipped spec or a figure."""
    spans = re.findall(r"`stochcfd ((?:run configs/|figure [a-z])[^`]*)`", MANUAL[page].read_text("utf-8"))
    return [shlex.split(span) for span in spans]


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)

    def invoke_command(words):
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, f"stochcfd {shlex.join(words)}\n{done.output}"
        return done.stdout

    return invoke_command


def write_files(page):
    for name, text in named_files(page).items():
        Path(name).write_text(text, "utf-8")


def dry_runs(page):
    """The commands of a page that need no earlier one, in a form that solves nothing."""
    for words in [*commands(page, "sh"), *commands(page, "console"), *mentions(page)]:
        if words[0] == "examples":
            yield words
        elif words[0] == "figure" or (words[0] == "run" and words[1].startswith("configs/")):
            yield [*words, "--dry-run"]


WRITTEN = [page for page in MANUAL if MANUAL[page] not in PAGES]
WHOLE_SPECS = [
    pytest.param(block, id=page)
    for page in WRITTEN
    for block in blocks(page, "yaml")
    if block.startswith("problem:")
]


def test_the_tutorials_spec_and_commands_are_found():
    """If the patterns above stopped matching, the tests below would have nothing to check."""
    assert "docs/tutorial.md" in [spec.id for spec in WHOLE_SPECS] and any(dry_runs("docs/tutorial.md"))


@pytest.mark.parametrize("page", [page for page in MANUAL if any(dry_runs(page))])
def test_every_run_that_a_page_shows_is_valid(page, invoke):
    for words in dry_runs(page):
        invoke(words)


@pytest.mark.verify
@pytest.mark.parametrize("page", [page for page in MANUAL if commands(page, "sh")])
def test_the_commands_of_a_page_run_in_order(page, invoke):
    write_files(page)
    for words in commands(page, "sh"):
        invoke(words)


@pytest.mark.parametrize("spec", WHOLE_SPECS)
def test_every_whole_spec_that_a_page_shows_is_valid(spec, invoke):
    Path("shown.yaml").write_text(spec, "utf-8")
    invoke(["run", "shown.yaml", "--dry-run"])


@pytest.mark.verify
def test_the_example_of_rebuilding_runs(invoke):
    names = {}
    with pytest.warns(UserWarning):
        exec("".join(blocks("docs/dbfe.md", "python")), names)
    assert names["u"].shape == (1, len(names["result"]["t"]), len(names["result"]["x"]))


def test_the_example_of_adding_a_flux_solves_sods_tube(prepared):
    exec(blocks("docs/extending.md", "python")[0], names := {})
    exact = prepared(problem="shock_tube", solver={"type": "exact", "points": 400}, output={"times": 0.2})
    density = exact.study.model.solve(np.empty((1, 0))).values["density"]
    assert np.abs(names["states"][0, 0] - density).mean() < 0.005


def test_the_example_of_adding_a_statistic_gives_the_exact_shortfall():
    """y = exp(V) for V uniform on [−1, 1], so its highest tenth has V above 0.8."""
    exec(blocks("docs/extending.md", "python")[1], names := {})
    assert names["shortfall"] == pytest.approx((np.exp(1) - np.exp(0.8)) / 0.2, rel=1e-3)


@pytest.mark.parametrize("page", ["docs/architecture.md", "docs/extending.md"])
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"`([a-z_]+/[a-z_/.]*)`", MANUAL[page].read_text("utf-8"))
    sources = [name for name in named if not name.startswith("site/")]
    assert sources
    assert [
        name for name in sources if not any((top / name).exists() for top in (ROOT, ROOT / "stochcfd"))
    ] == []


def test_every_command_option_and_json_key_is_documented(invoke):
    program = get_command(app)
    parameters = [p for command in (program, *program.commands.values()) for p in command.params]
    options = {word for parameter in parameters for word in parameter.opts if word.startswith("-")}
    run = ["run", "configs/ode_brownian.yaml", "--set", "method.tolerance=0.5", "--json"]
    keys = {*json.loads(invoke(run)), *json.loads(invoke([*run, "--dry-run"]))}
    wanted = [f"`stochcfd {name}" for name in program.commands] + [f"`{word}`" for word in options | keys]
    assert [word for word in wanted if word not in MANUAL["docs/commands.md"].read_text("utf-8")] == []


@pytest.mark.parametrize("page", MANUAL)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", MANUAL[page].read_text("utf-8")
    ):
        path = MANUAL[page].parent / target if target else MANUAL[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], target


def test_the_readme_lists_every_page():
    """The site's contents are made from that list."""
    unlisted = [page for page in MANUAL if f"({page})" not in MANUAL["README.md"].read_text("utf-8")]
    assert unlisted == ["README.md", "docs/index.md"]


def test_the_manual_is_short():
    """Code, formulas and the bars of tables count as words too."""
    assert sum(len(MANUAL[page].read_text("utf-8").split()) for page in WRITTEN) <= 32_000


def test_every_picture_is_small_and_shown_and_can_be_drawn_again():
    stored = list(ROOT.glob("docs/pictures/*.png"))
    text = "".join(path.read_text("utf-8") for path in MANUAL.values())
    shown = set(re.findall(r"pictures/([\w.-]+)\.png\)", text))
    assert {path.stem for path in stored} == shown == set(PICTURES), "run `make pictures`"
    assert len(stored) >= 25
    assert [path.name for path in stored if path.stat().st_size > 150_000] == []


@pytest.mark.verify
def test_the_site_builds_and_loads_nothing_from_a_network(tmp_path):
    build = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", tmp_path]
    subprocess.run(build, check=True, timeout=600)
    pages = "".join(path.read_text("utf-8") for path in tmp_path.glob("*.html"))
    loaded = set(re.findall(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="([^"?#]+)', pages))
    assert any("mathjax" in name for name in loaded) and "searchindex.js" in loaded
    assert [name for name in loaded if not (tmp_path / name).is_file()] == []


# The table of combinations sets up thousands of experiments, as the long check of each of them does.
_LONG_TO_GENERATE = {"combinations.md": pytest.mark.verify}


@pytest.mark.parametrize(
    "path", [pytest.param(path, id=path.name, marks=_LONG_TO_GENERATE.get(path.name, ())) for path in PAGES]
)
def test_generated_pages_are_current(path):
    assert path.read_text("utf-8") == PAGES[path](), "run `make docs`"
