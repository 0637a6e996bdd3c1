# The core's tests, with no PostgreSQL in sight. Run it from a build directory:
# make -f path/to/this/Makefile

root := $(abspath $(dir $(firstword $(MAKEFILE_LIST)))/../..)

CORE_FLAGS ?= -Og
# [[gnu::flatten]] would copy the tests' rational arithmetic into every decision of a sampler.
flags := -std=c++20 -ffp-contract=off -D_GLIBCXX_ASSERTIONS -Dflatten=noinline -I$(root)/src \
	-I$(root)/test/core $(CORE_FLAGS)

# Two halves of about the same size. Apart, each file would compile the same templates again.
objects := samplers.o others.o
samplers := $(addprefix $(root)/test/core/,cascade draws tickets survey)
samplers.cpp: files = $(samplers)
others.cpp: files = $(root)/src/core $(root)/test/core $(samplers:%=! -path '%/*')

core_tests: $(objects)
	$(CXX) $(flags) -o $@ $^ -lgtest_main -lgtest -lrapidcheck -pthread

$(objects): %.o: %.cpp
	$(CXX) $(flags) -MMD -MP -c -o $@ $<

$(objects:.o=.cpp): always
	@$(root)/scripts/lib/join-sources $@ $(files)

.PHONY: always

-include $(objects:.o=.d)
