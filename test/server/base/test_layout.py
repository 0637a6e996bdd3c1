"""The linter refuses an include that points the wrong way."""

import subprocess

import pytest
from harness import ROOT


@pytest.mark.parametrize(
    ("file", "header", "allowed"),
    [
        ("core/cascade/a.hpp", '"core/exact/coin.hpp"', True),
        ("pg/base/a.cpp", '"pg/base/bytes.hpp"', True),
        ("core/exact/a.hpp", '"core/cascade/pool.hpp"', False),
        ("core/sketch/a.cpp", '"pg/base/bytes.hpp"', False),
        ("pg/samplers/a.cpp", '"../nodes/hooks.hpp"', False),
        ("pg/samplers/a.cpp", "<pg/nodes/hooks.hpp>", False),
        ("pg/a.cpp", "<span>", False),
    ],
)
def test_includes(tmp_path, file, header, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"#include {header}\n")
    check = subprocess.run([ROOT / "scripts/lib/check-includes", tmp_path], capture_output=True)
    assert (check.returncode == 0) == allowed == (file.encode() not in check.stdout)
