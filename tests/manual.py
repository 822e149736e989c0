"""Run the examples of a page of the manual, in order, in the current folder.

A block with a title is saved as that file. A `console` block is commands and their output, and a
`pycon` block is a doctest.
"""

import doctest
import os
import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from srfkit.cli import main

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.M)


def output_of(command):
    program, *arguments = shlex.split(command)
    if program == "cd":
        return os.chdir(*arguments) or ""
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8")
    assert program == "srfkit"
    return CliRunner().invoke(main, arguments, catch_exceptions=False, terminal_width=96).output


def run_page(page):
    """Returns how many examples ran."""
    names, count = {}, 0
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "console":
            for command, expected in COMMAND.findall(text):
                found = output_of(command)
                same = doctest.OutputChecker().check_output(expected, found, doctest.ELLIPSIS)
                assert same, f"$ {command}\n{found}"
                count += 1
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            report = []
            result = doctest.DocTestRunner(verbose=False).run(
                test, out=report.append, clear_globs=False
            )
            assert not result.failed, "".join(report)
            names, count = test.globs, count + result.attempted
        else:
            assert language in ("sh", "text", "toml", "mermaid"), "this example would not run"
    return count
