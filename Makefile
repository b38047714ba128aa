EXTENSION = multiselect
MODULE_big = multiselect

# `make -f path/to/Makefile` builds in the current directory.
ROOT := $(patsubst %/,%,$(dir $(firstword $(MAKEFILE_LIST))))
sources = $(patsubst $(ROOT)/%,%,$(sort $(wildcard $(ROOT)/$(1))))

DATA = $(call sources,sql/multiselect--*.sql)
REGRESS = $(basename $(notdir $(call sources,expected/*.out)))
REGRESS_OPTS = --inputdir=$(ROOT) --load-extension=multiselect --encoding=UTF8 --no-locale

CORE_OBJS = $(patsubst %.cpp,%.o,$(call sources,src/core/*/*.cpp))
OBJS = $(CORE_OBJS) $(patsubst %.cpp,%.o,$(call sources,src/pg/*.cpp) $(call sources,src/pg/*/*.cpp) \
	$(call sources,src/pg/*/*/*.cpp) $(call sources,src/pg/*/*/*/*.cpp))
EXTRA_CLEAN = $(OBJS:.o=.d) build

# Contraction would change the last bit of an interpolation. There is no -march, as the kernels are
# chosen at run time.
PG_CXXFLAGS = -std=c++20 -I$(ROOT)/src -ffp-contract=off -fno-exceptions -fno-rtti \
	-fvisibility=hidden -Wextra -MMD -MP $(EXTRA_CXXFLAGS)
# PostgreSQL 15 leaves PGDLLEXPORT empty, and its headers are not quite C++20.
PG_CPPFLAGS = '-DPGDLLEXPORT=__attribute__((visibility("default")))' -isystem $(includedir_server)
# PGXS links with the C driver.
SHLIB_LINK = -lstdc++ -lm $(EXTRA_LDFLAGS)
# The JIT gains nothing from inlining our functions, and PGXS would compile them without our flags.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# Look in ROOT for sources only. VPATH would also find the objects of another build there.
srcdir := $(ROOT)
override VPATH :=
vpath %.cpp $(ROOT)
vpath %.sql $(ROOT)
vpath %.control $(ROOT)

# The core is compiled without PostgreSQL's include path, so it cannot come to depend on it.
$(CORE_OBJS): override CPPFLAGS := $(filter -D%,$(CPPFLAGS))
# Joining the fields of a small result into a vector stalls the loops over rows.
src/pg/batch/%.o: override CXXFLAGS += -fno-tree-slp-vectorize
$(OBJS): | object-directories
-include $(OBJS:.o=.d)

# Any role may load a library from plugins/. The server sees that both names are one file.
PLUGIN = $(DESTDIR)$(pkglibdir)/plugins/$(shlib)
install: install-plugin
uninstall: uninstall-plugin

install-plugin:
	$(MKDIR_P) '$(dir $(PLUGIN))'
	ln -sf '../$(shlib)' '$(PLUGIN)'

uninstall-plugin:
	rm -f '$(PLUGIN)'

# These are described in docs/contributing.md and docs/performance.md.
DEVELOPER_TARGETS = bench bench-core bench-bounds bench-cancel bench-defaults bench-duckdb bench-growth bench-long bench-memory plots \
	bench-small-pages bench-tallies test-core test-server test-long test-arm64 test-old-x86 sanitize sanitize-long fuzz fuzz-long

.PHONY: object-directories install-plugin uninstall-plugin dist $(DEVELOPER_TARGETS)

object-directories:
	@mkdir -p $(sort $(dir $(OBJS)))

$(DEVELOPER_TARGETS):
	@$(MAKE) --no-print-directory -C $(ROOT)/test $@

RELEASE = $(EXTENSION)-$(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(ROOT)/$(EXTENSION).control)

dist:
	git -C $(ROOT) archive --format=zip --prefix=$(RELEASE)/ --output=$(CURDIR)/$(RELEASE).zip HEAD
