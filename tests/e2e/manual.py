"""Reads the examples out of the manual."""

import re

# These blocks start a server of their own, or need a machine that is set up for them.
NEEDS_MORE = re.compile(r"themisdb serve|scripts/|docker |sudo |kubectl ")


def examples(page):
    """The `sh` blocks of a page that call a running server with curl, as one script."""
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return "".join(block for block in blocks if "curl " in block and not NEEDS_MORE.search(block))
