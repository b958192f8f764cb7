"""The installed package, and the code in its manual."""

import importlib.metadata
import re
from pathlib import Path

import pytest

import sketchls

PACKAGE = Path(__file__).resolve().parent.parent


def test_it_has_the_version_of_the_headers_its_types_and_its_notices():
    assert importlib.metadata.version("sketchls") == sketchls.__version__
    names = {file.name for file in importlib.metadata.files("sketchls")}
    notices = {"LICENSE", "NOTICE.md", "LICENSE.nanobind", "LICENSE.robin_map"}
    assert {"py.typed", "_core.pyi"} | notices <= names


@pytest.mark.parametrize("page", ["README.md", "../../docs/python.md"])
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    if not (PACKAGE / page).exists():
        pytest.skip("an sdist has no manual")
    blocks = re.findall(r"```python\n(.*?)```", (PACKAGE / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), {})
