"""Run the manual's examples, page by page and in order, in a folder that holds only `examples`.

A `yaml` block that opens with `# NAME.yaml` is written to that file. A `text` block after an `sh`
block is its output, where `...` stands for lines left out. A comment on the line before a block
may say `<!-- skip: why -->`, or `<!-- first: COMMAND -->` to prepare for it, or
`<!-- add: WORDS -->` to shorten the run of its first command. `python` blocks that follow one
another run as one script.

The README's commands run in a shell. The other pages' run in this process, since starting Python
and its libraries would take most of their time.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from caltwin.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:<!-- (\w+): ([^\n]*) -->\n)?^```(\w*)\n(.*?)^```", re.M | re.S)
# Installing is tried by .ci/check-install, and the benchmarks have their quick forms as tests.
ELSEWHERE = re.compile(r"(make|pip|git|source|python -m benchmarks)\b.*\n")

SHOWN_STATUS = ' || echo "exit status $?"'


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def run_in_shell(script, folder):
    return run(["bash", "-ec", script], folder)


def run_here(script, folder):
    """What a shell would print for a script of plain commands, one after another."""
    printed = io.StringIO()
    for line in re.split(r"\n| && ", script.strip()):
        command, shows_status, _ = line.partition(SHOWN_STATUS)
        program, *arguments = shlex.split(command, comments=True)
        if program == "cd":
            folder = folder / arguments[0]
        elif program == "caltwin":
            with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
                status = main(arguments)
            assert status == 0 or shows_status, f"{line}\n{printed.getvalue()}"
            printed.write(f"exit status {status}\n" if status else "")
        else:
            printed.write(run_in_shell(line, folder))
    return printed.getvalue()


def shape_of(line):
    """Figures move a little from one machine to the next; the words around them must not."""
    return re.sub(r"[-\d.\s]+", " ", line).strip()


def examples_of(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    examples = []
    for block in (block for block in blocks if block[0] != "skip"):
        if examples and examples[-1][2] == block[2] == "python" and not block[0]:
            examples[-1] = (*examples[-1][:3], examples[-1][3] + block[3])
        else:
            examples.append(block)
    return examples


def is_runnable(block):
    lines = block[3].splitlines(keepends=True)
    return block[2] == "python" or (block[2] == "sh" and not all(map(ELSEWHERE.match, lines)))


RUNNABLE = [
    p for p in PAGES if p.parent.name != "measurements" and any(map(is_runnable, examples_of(p)))
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setattr(sys, "path", list(sys.path))
    run_script = run_in_shell if page.name == "README.md" else run_here
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    output = ""
    for verb, words, language, body in examples_of(page):
        if verb == "first":
            run_script(words, tmp_path)
        if language == "text" and output:
            printed = set(map(shape_of, output.splitlines()))
            assert not set(map(shape_of, body.splitlines())) - printed - {""}, output
        output = ""
        if language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", body)):
            (tmp_path / name[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            run([sys.executable, "-c", body], tmp_path)
        elif language == "sh":
            lines = [line for line in body.splitlines(keepends=True) if not ELSEWHERE.match(line)]
            if verb == "add":
                lines[0] = f"{lines[0].split('#')[0].rstrip()} {words}\n"
            output = run_script("".join(lines), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert anchor in slugs, f"{file}#{anchor}"
