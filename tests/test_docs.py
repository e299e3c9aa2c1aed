"""The snippets and commands that the README and the docs show."""

import inspect
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import plan_of

import crrt_core
from crrt_core import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore:z almost determines")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
@pytest.mark.slow
def test_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, code in BLOCK.findall(page.read_text()):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                run(shlex.split(line, comments=True))


def test_the_readme_shows_what_its_example_prints(capsys):
    blocks = {language: code for language, _, code in BLOCK.findall(PAGES[0].read_text())}
    exec(blocks["python"], {})
    assert capsys.readouterr().out.startswith(blocks["text"].removesuffix("...\n"))


def run(words):
    if words[0] == "crrt":
        assert cli.main(words[1:]) == 0
    elif words[0] == "make":
        subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True)
    elif "executor=serial" in words:
        subprocess.run([sys.executable, *words[1:], "tracking.enabled=false"], check=True)
    else:  # It would take minutes or need a cluster, so its config is only composed and checked.
        assert words[:3] == ["python", "-m", "pipeline"]
        if chosen := [word for word in words if re.fullmatch(r"\+experiment=\w+", word)]:
            words.remove(chosen[0])
            assert plan_of(chosen[0].partition("=")[2], *words[3:]).series


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"::: (crrt_core\S+)", (ROOT / "docs/reference/api.md").read_text()))
    modules = {"integrations", "robustness", "samplers", "statistics"}
    public = {f"crrt_core.{name}" for name in set(crrt_core.__all__) - modules}
    public |= {f"crrt_core.{m}.{name}" for m in modules for name in getattr(crrt_core, m).__all__}
    assert listed == public


def test_every_target_in_the_config_is_public():
    """They are stored with each row, so none may ever move."""
    listed = set(re.findall(r"::: (\S+)", (ROOT / "docs/reference/api.md").read_text()))
    config = "".join(path.read_text() for path in ROOT.glob("conf/**/*.yaml"))
    assert {"crrt_core.crrt"} < set(re.findall(r"_target_: ([\w.]+)", config)) <= listed


def test_every_public_name_has_an_example():
    for name in re.findall(r"::: (\S+)", (ROOT / "docs/reference/api.md").read_text()):
        assert "Examples\n--------\n>>> " in inspect.getdoc(pkgutil.resolve_name(name)), name
