# The targets that run tests.
.PHONY: test-core test-server test-long test-arm64 test-old-x86 sanitize sanitize-long fuzz fuzz-long \
	regress

FILTER = $(if $(ONLY),--gtest_filter='$(ONLY)')
JOBS = -j$(shell nproc)

test-core: $(OUT)/core_tests
	RC_PARAMS='seed=1' $(EMULATOR) $< --gtest_brief=1 $(FILTER)

# Two halves with a server each, so that `make -j` can use two cores.
test-server: server-half-0 server-half-1

# pg_regress comes first, because it builds the library that both halves install.
server-half-%: $(OUT)/server_tests regress
	GTEST_TOTAL_SHARDS=2 GTEST_SHARD_INDEX=$* $(WITH_SERVER) --shards $< --gtest_brief=1 $(FILTER)

regress:
	$(WITH_SERVER) $(ROOT)/test/regress

# The same tests on 10^7 values, 100,000 generated queries, and states and results past 1 GB.
test-long:
	MULTISELECT_LONG=1 $(MAKE) test-core test-server

test-arm64:
	$(ROOT)/scripts/test-arm64

# This processor has neither AVX nor AVX2.
test-old-x86:
	$(MAKE) test-core EMULATOR='qemu-x86_64 -cpu Nehalem' MULTISELECT_QUICK=1

SANITIZED = OUT=$(ROOT)/build/test-sanitized EXTRA_CXXFLAGS='-O1 -g1 $(SANITIZERS)'
# Apart from the other tests, which may be being built at the same time.
BATCH_OUT = $(ROOT)/build/test-batch

sanitize:
	MULTISELECT_QUICK=1 $(MAKE) $(JOBS) $(SANITIZED) test-core
	SANITIZE=1 $(WITH_SERVER) $(ROOT)/test/regress
	$(MAKE) OUT=$(BATCH_OUT) $(BATCH_OUT)/batch_tests
	MULTISELECT_QUICK=1 SANITIZE=1 $(WITH_SERVER) --shards $(BATCH_OUT)/batch_tests --gtest_brief=1

sanitize-long:
	$(MAKE) $(JOBS) $(SANITIZED) test-core
	SANITIZE=1 $(MAKE) test-server

FUZZERS = $(patsubst fuzz/%.cpp,$(ROOT)/build/fuzz/fuzz_%,$(wildcard fuzz/*.cpp))
FUZZ_LIMIT ?= -seed=1 -max_total_time=8

fuzz:
	$(MAKE) $(JOBS) OUT=$(ROOT)/build/fuzz CXX=clang++ \
		EXTRA_CXXFLAGS='-O1 $(SANITIZERS) -fsanitize=fuzzer-no-link' $(FUZZERS)
	set -e; for fuzzer in $(FUZZERS); do \
		mkdir -p $$fuzzer.corpus; echo $$fuzzer; \
		$$fuzzer $(FUZZ_LIMIT) -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=$$fuzzer. \
			$$fuzzer.corpus; \
	done

fuzz-long:
	$(MAKE) fuzz FUZZ_LIMIT=-max_total_time=300
