EXTENSION = cascade_sample
MODULE_big = $(EXTENSION)

# Sources are found beside this file, so that `make -f` builds in any directory.
root := $(dir $(firstword $(MAKEFILE_LIST)))
in_root = $(patsubst $(root)%,%,$(sort $(wildcard $(root)$(1))))

RELEASE := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(root)$(EXTENSION).control)

CORE_OBJS := $(patsubst %.cpp,%.o,$(call in_root,src/core/*/*.cpp))
OBJS := $(CORE_OBJS) $(patsubst %.cpp,%.o,$(call in_root,src/pg/*/*.cpp) \
	$(call in_root,src/pg/*/*/*.cpp))
DATA := $(call in_root,sql/$(EXTENSION)--*.sql)
SCRIPTS = bin/cascade_verify.py
REGRESS := $(basename $(notdir $(call in_root,expected/*.out)))
REGRESS_OPTS = --load-extension=$(EXTENSION) --encoding=UTF8 --no-locale
EXTRA_CLEAN = $(OBJS:.o=.d)

# Fused multiply-add would round differently on different machines, and so change seeded samples.
# A jump table on the weight's type costs more for each row than a test or two.
# PostgreSQL's headers use `register`, and its warning flags may be meant for another compiler.
PG_CXXFLAGS = -std=c++20 -ffp-contract=off -fno-jump-tables -fvisibility=hidden \
	-fvisibility-inlines-hidden -Wno-register -Wno-unknown-warning-option -DNDEBUG $(EXTRA_CXXFLAGS)
SHLIB_LINK = -lstdc++ -lm

# The JIT has nothing to gain from inlining these functions.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
ifeq ($(wildcard $(PGXS)),)
$(error PGXS not found: install PostgreSQL's server headers, or set PG_CONFIG)
endif
include $(PGXS)

# Look for sources only, or a build elsewhere would pick up objects from one made in the tree.
VPATH =
vpath %.cpp $(root)
vpath %.control $(root)

# The core is compiled without PostgreSQL's headers on its path, so it cannot come to need them.
HOST_CPPFLAGS = -isystem $(includedir_server) $(CPPFLAGS)
$(CORE_OBJS): HOST_CPPFLAGS =

src/pg/module/hooks.o: HOST_CPPFLAGS += -DCASCADE_VERSION='"$(RELEASE)"'
src/pg/module/hooks.o: $(EXTENSION).control

$(OBJS): %.o: %.cpp
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) $(CFLAGS_SL) -I$(root)src $(HOST_CPPFLAGS) -MMD -MP -c -o $@ $<

-include $(OBJS:.o=.d)

# PGXS would look for a script under the name of its source directory.
.PHONY: uninstall-scripts
uninstall: uninstall-scripts
uninstall-scripts:
	rm -f $(addprefix '$(DESTDIR)$(bindir)'/,$(notdir $(SCRIPTS)))

# A source archive of the last commit, as PGXN wants it.
DIST = $(EXTENSION)-$(RELEASE)

.PHONY: dist
dist:
	git -C $(root) archive --prefix=$(DIST)/ -o $(CURDIR)/$(DIST).zip HEAD
