"""The linter refuses an include that points the wrong way, and the compiler a 32-bit build."""

import os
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
        ("pg/types/a.cpp", '"../module/hooks.hpp"', False),
        ("pg/types/a.cpp", "<pg/module/hooks.hpp>", False),
        ("pg/a.cpp", "<span>", False),
    ],
)
def test_includes(tmp_path, file, header, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"#include {header}\n")
    check = subprocess.run([ROOT / "scripts/lib/check-includes", tmp_path], capture_output=True)
    assert (check.returncode == 0) == allowed == (file.encode() not in check.stdout)


def test_a_32_bit_build_is_refused(tmp_path):
    """Few machines have 32-bit libraries, so PostgreSQL's headers are stood in for."""
    (tmp_path / "utils").mkdir()
    (tmp_path / "postgres.h").write_text("typedef unsigned Datum;")
    for name in ("fmgr.h", "utils/memutils.h"):
        (tmp_path / name).touch()
    command = [os.environ.get("CXX", "g++"), "-std=c++20", "-fsyntax-only", "-xc++"]
    command += [f"-I{tmp_path}", f"-I{ROOT / 'src'}", ROOT / "src/pg/base/postgres.hpp"]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    assert "needs a 64-bit build" in errors.split("error:")[1]
