import textwrap

import pytest


@pytest.fixture
def law(tmp_path):
    """law(source, **keys) is the problem section for a file that holds this source."""

    def section(source, **keys):
        path = tmp_path / "mine.py"
        path.write_text(textwrap.dedent(source).lstrip("\n"))
        return {"type": "conservation_law", "file": str(path), **keys}

    return section
