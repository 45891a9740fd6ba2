"""The manual's relative links lead to a file, and to a heading where they name one."""

import re
import urllib.parse

import markdown_it
import pytest

from blocks import PAGES
from harness.programs import ROOT


def tokens_of(page):
    return markdown_it.MarkdownIt().enable("table").parse(page.read_text())


def anchors_of(page):
    """As GitHub makes them of the headings."""
    tokens = tokens_of(page)
    return {re.sub(r"[^\w -]", "", text.content.lower()).replace(" ", "-")
            for opening, text in zip(tokens, tokens[1:]) if opening.type == "heading_open"}


def leads_somewhere(link, page):
    address = urllib.parse.urlsplit(link)
    if address.scheme:
        return True
    target = page.parent / urllib.parse.unquote(address.path) if address.path else page
    return target.exists() and (not address.fragment or address.fragment in anchors_of(target))


def broken_links(page):
    parts = [part for token in tokens_of(page) for part in token.children or []]
    links = [part.attrGet("href") or part.attrGet("src") for part in parts]
    return [link for link in links if link and not leads_somewhere(link, page)]


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    assert broken_links(ROOT / page) == []


def test_a_broken_link_is_named(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# `C++` and Go\n\n[a](#c-and-go) [b](page.md#go) ![c](none.png)\n\n"
                    "| x |\n|---|\n| [d](none.md) |\n\n```sh\n# Go\n```\n")
    assert broken_links(page) == ["page.md#go", "none.png", "none.md"]
