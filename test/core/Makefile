# The core's tests, under AddressSanitizer and UndefinedBehaviorSanitizer, with no PostgreSQL in
# sight. Run it from a build directory: make -f path/to/this/Makefile

root := $(abspath $(dir $(firstword $(MAKEFILE_LIST)))/../..)
vpath %.cpp $(root)

sources := $(wildcard $(addprefix $(root)/,test/core/*.cpp test/core/*/*.cpp src/core/*/*.cpp))
objects := $(sources:$(root)/%.cpp=%.o)
CORE_FLAGS ?= -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all
flags := -std=c++20 -ffp-contract=off -D_GLIBCXX_ASSERTIONS -I$(root)/src -I$(root)/test/core \
	$(CORE_FLAGS)

core_tests: $(objects)
	$(CXX) $(flags) -o $@ $^ -lgtest_main -lgtest -lrapidcheck -pthread

%.o: %.cpp
	@mkdir -p $(@D)
	$(CXX) $(flags) -MMD -MP -c -o $@ $<

-include $(objects:.o=.d)
