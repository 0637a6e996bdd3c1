"""Tickets and seeded results must not rest on the Makefile's -ffp-contract=off."""

import platform
import re
import shutil
import subprocess

import pytest
from harness import ROOT

HAS_FMA = ["-mfma"] if platform.machine() == "x86_64" else []
COMPILERS = [["g++", *HAS_FMA], ["clang++", *HAS_FMA], ["aarch64-linux-gnu-g++"]]

# Templates are compiled only where they are used.
USES = """
using namespace cascade;
using Flips = Coin<Generator>;
void use(Row<int> row, Flips& coin, Cascade<int>& a, Pps<int>& b, LowestTickets<int>& c,
         const Ticket& ticket, const Array<Row<int>>& rows, std::size_t& choice) {
  PlainValues keeper;
  a.offer(row, coin, keeper);
  a.merge(*(&a + 1), coin, keeper);
  draw_with_replacement(a, 2, coin);
  b.offer(row, coin, keeper);
  merge_pps(b, *(&b + 1), coin, keeper);
  c.offer(0, ticket, keeper);
  choice = ChoiceTable<int>(rows.view()).choose(coin);
}
"""


def fused_instructions(compiler, source):
    flags = ["-std=c++20", "-O2", "-ffp-contract=fast", "-DNDEBUG", f"-I{ROOT}/src"]
    command = [*compiler, *flags, "-S", "-o-", "-xc++", "-"]
    assembly = subprocess.check_output(command, input=source, text=True)
    return re.findall(r"^\s+(?:v?fn?m(?:add|sub)|fml[as]).*", assembly, flags=re.M)


@pytest.mark.parametrize("compiler", COMPILERS, ids=lambda compiler: compiler[0])
def test_a_compiler_that_fuses_finds_nothing_to_fuse(compiler):
    if not shutil.which(compiler[0]):
        pytest.skip(f"{compiler[0]} is not installed")
    assert fused_instructions(compiler, "double f(double a, double b) { return a * b + 1; }")
    core = "".join(f'#include "{file}"\n' for file in sorted(ROOT.glob("src/core/*/*.cpp")))
    headers = (file.relative_to(ROOT / "src") for file in sorted(ROOT.glob("src/core/*/*.hpp")))
    core += "".join(f'#include "{header}"\n' for header in headers)
    assert fused_instructions(compiler, core + USES) == []
