# The benchmark of the core alone. Run it from a build directory: make -f path/to/this/Makefile

root := $(abspath $(dir $(firstword $(MAKEFILE_LIST)))/..)
sources := $(root)/bench/core_bench.cpp $(wildcard $(root)/src/core/*/*.cpp)

core_bench: $(sources) $(wildcard $(root)/src/core/*/*.hpp)
	$(CXX) -std=c++20 -O2 -g -DNDEBUG -ffp-contract=off -I$(root)/src -o $@ $(sources) \
		-lbenchmark -pthread
