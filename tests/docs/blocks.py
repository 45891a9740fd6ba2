"""The code blocks of a page, and what is to be done with each.

Every `sh` and `python` block runs. Comments just above a block change that:

    <!-- not run: REASON -->   It cannot run here. Name the test that covers it, if one does.
    <!-- keeps running -->     It would not return, so it runs beside the blocks that follow.
    <!-- file: NAME -->        It is saved under this name, for later blocks to use.
    <!-- first: COMMAND -->    This shell command prepares for it.
"""

import dataclasses
import re

import markdown_it

from harness.programs import ROOT

PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]

_RUNNABLE = {"sh", "python"}
_OTHER_SHELLS = {"bash", "shell", "zsh", "console", "py", "python3", "pycon"}
_MARKER = re.compile(r"<!--\s*(.*?)(?::\s+(.*?))?\s*-->", re.DOTALL)
_TAKES_TEXT = {"not run": True, "keeps running": False, "file": True, "first": True}
_START = r"(?:^|[|;]|&&)[ \t]*(?:\$ +)?(?:sudo +)?(?:\w+=\S* +)*"
_COMMAND = re.compile(
    _START + r"(?:(?:\S*/)?(?:fairfilld?|grpcurl) +[-\[a-z]|(?:scripts|build|examples)/\S+"
    r"|fairfilld$|(?:import|from) fairfill\b)", re.MULTILINE)
_SERVICE = re.compile(_START + r"(?:\S*/)?fairfilld(?!\S)(?!.*--(?:help|version|check-ready))",
                      re.MULTILINE)


class ConventionError(Exception):
    pass


@dataclasses.dataclass
class Block:
    place: str
    language: str
    text: str
    markers: dict

    @property
    def runs(self):
        return self.language in _RUNNABLE and not {"not run", "file"} & self.markers.keys()

    @property
    def starts_service(self):
        return self.runs and self.language == "sh" and bool(_SERVICE.search(self.text))


def _read_markers(html, place):
    markers = {}
    for name, text in _MARKER.findall(html):
        if _TAKES_TEXT.get(name) != bool(text):
            raise ConventionError(f"{place}: '{name}' is not a marker, or lacks its text")
        if name == "first" and name in markers:
            text = f"{markers[name]}\n{text}"
        markers[name] = text
    return markers


def _check(block):
    reason = block.markers.get("not run", "")
    for path in re.findall(r"(?<![\w/])(?:tests|scripts)/[\w./-]*\w", reason):
        if not (ROOT / path).exists():
            raise ConventionError(f"{block.place}: there is no {path}")
    if block.runs or reason or "file" in block.markers:
        return
    if block.language in _OTHER_SHELLS or (block.language in ("", "text")
                                           and _COMMAND.search(block.text)):
        raise ConventionError(f"{block.place}: this would escape the test; label it sh or python, "
                              "or put <!-- not run: REASON --> above it")


def read_blocks(markdown, page):
    blocks, html = [], ""
    for token in markdown_it.MarkdownIt().parse(markdown):
        if token.type in ("fence", "code_block"):
            place = f"{page}:{token.map[0] + 1}"
            blocks.append(Block(place, token.info.strip(), token.content,
                                _read_markers(html, place)))
            _check(blocks[-1])
        html = html + token.content if token.type == "html_block" else ""
    return blocks
