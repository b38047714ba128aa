# Test programs and benchmarks. The core's need no PostgreSQL.
ROOT := $(abspath ..)
OUT ?= $(ROOT)/build/test
# The scripts may have unpacked a server there.
export PG_CONFIG ?= $(lastword pg_config $(wildcard $(ROOT)/build/postgresql-??/usr/lib/postgresql/*/bin/pg_config))
CXXFLAGS ?= -O2 -g1
override CXXFLAGS += -std=c++20 -Wall -Wextra -I$(ROOT)/src -I$(ROOT)/test -MMD -MP $(EXTRA_CXXFLAGS)
WITH_SERVER = $(ROOT)/scripts/with-server
BENCH_SERVER = SHARED_BUFFERS=3GB $(WITH_SERVER)
SANITIZERS = -fsanitize=address,undefined -fno-sanitize-recover=all
RESULTS = $(ROOT)/build/results
# Runs a program built for another processor.
EMULATOR ?=
# Selects benchmark workloads or tests by name.
ONLY ?=

objects = $(patsubst $(ROOT)/%.cpp,$(OUT)/%.o,$(wildcard $(addprefix $(ROOT)/,$(1))))
CORE = $(call objects,src/core/*/*.cpp test/support/host.cpp)
CLIENT = $(call objects,test/support/connection.cpp)
MEASURE = $(CLIENT) $(call objects,test/bench/harness.cpp test/bench/tables.cpp)
GTEST = -lgtest_main -lgtest -pthread

$(OUT)/%.o: $(ROOT)/%.cpp
	@mkdir -p $(@D)
	@echo "Compiling $*.cpp"
	@$(CXX) $(CXXFLAGS) -c $< -o $@

$(CLIENT): override CXXFLAGS += -isystem $(shell $(PG_CONFIG) --includedir)
# These only wait for the server.
$(call objects,test/server/*/*.cpp): override CXXFLAGS += -O0

link = @$(CXX) $(CXXFLAGS) $(LDFLAGS) $^ $(1) -o $@
LIBPQ = -L$(shell $(PG_CONFIG) --libdir) -lpq -pthread

$(OUT)/core_tests: $(call objects,test/core/*.cpp) $(CORE)
	$(call link,-lrapidcheck $(GTEST))
$(OUT)/server_tests: $(call objects,test/server/*/*.cpp) $(CLIENT)
	$(call link,$(GTEST) $(LIBPQ))
$(OUT)/batch_tests: $(call objects,test/server/forms/*.cpp test/server/batch/*.cpp) $(CLIENT)
	$(call link,$(GTEST) $(LIBPQ))
$(OUT)/bench_core: $(call objects,test/bench/core.cpp) $(CORE)
	$(call link,-lhwy_contrib -lhwy -lbenchmark -pthread)
$(OUT)/bench_comparisons $(OUT)/bench_misses: $(OUT)/bench_%: $(OUT)/test/bench/%.o $(CORE)
	$(call link,)
$(OUT)/bench_queries: $(call objects,test/bench/workloads.cpp test/bench/no_slower.cpp)
$(OUT)/bench_%: $(OUT)/test/bench/%.o $(MEASURE)
	$(call link,$(LIBPQ))
$(OUT)/fuzz_%: $(OUT)/test/fuzz/%.o $(CORE)
	$(call link,-fsanitize=fuzzer)

.SECONDARY:
-include $(shell find $(OUT) -name '*.d' 2>/dev/null)

include checks.mk
include bench/benchmarks.mk
