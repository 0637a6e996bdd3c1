# The benchmark of the core alone. Run it from a build directory: make -f path/to/this/Makefile

root := $(abspath $(dir $(firstword $(MAKEFILE_LIST)))/..)

core_bench: $(root)/bench/core_bench.cpp $(wildcard $(root)/src/core/*/*.[ch]pp)
	$(root)/scripts/lib/join-sources core.cpp $(root)/src/core
	$(CXX) -std=c++20 -O2 -g -DNDEBUG -ffp-contract=off -I$(root)/src -o $@ $< core.cpp \
		-lbenchmark -pthread
