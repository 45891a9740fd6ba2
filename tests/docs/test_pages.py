"""The commands in the manual work. blocks.py gives the convention."""

import pytest

from blocks import PAGES, ConventionError, read_blocks
from harness.programs import ROOT
from reader import follow


@pytest.mark.parametrize("page", PAGES)
def test_page(page, tmp_path):
    blocks = read_blocks((ROOT / page).read_text(), page)
    if any(block.runs for block in blocks):
        status, output = follow(blocks, tmp_path)
        print(output)
        assert status == 0, output[-300:]


@pytest.mark.parametrize("markdown", [
    "    fairfill status", "```\nfairfilld\n```", "```text\n$ cat x | fairfill apply -\n```",
    "```bash\nls\n```", "- item\n\n      scripts/run", "<!-- not run -->\n```sh\nls\n```",
    "<!-- skip: why -->\n```sh\nls\n```", "<!-- not run: tests/none.py -->\n```sh\nls\n```",
    "<!-- not run: why -->\n\nText between.\n\n    fairfill status"])
def test_no_command_escapes(markdown):
    with pytest.raises(ConventionError):
        read_blocks(markdown, "page")


@pytest.mark.parametrize("markdown, sign", [
    ("```sh\nfairfill explain nobody | cat\ntrue\n```", "FAILED at page:1"),
    ("```sh\ntrue\n```\n```python\nraise KeyError\n```", "FAILED at page:4"),
    ("<!-- keeps running -->\n```sh\nfairfilld --policy none\n```", "page:2: it did not keep")])
def test_a_failing_block_is_named(markdown, sign, tmp_path):
    status, output = follow(read_blocks(markdown, "page"), tmp_path)
    assert status != 0 and sign in output, output
