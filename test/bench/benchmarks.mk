# The targets that run benchmarks. Each prints its figures, and keeps them in build/results.
.PHONY: bench bench-memory bench-cancel bench-growth bench-long bench-core bench-bounds bench-duckdb plots \
	bench-comparisons bench-misses bench-passes bench-tallies bench-small-pages bench-defaults

SHELL = bash -o pipefail

$(RESULTS):
	mkdir -p $@

bench: $(OUT)/bench_queries | $(RESULTS)
	@$(BENCH_SERVER) $< $(ONLY) | tee $(RESULTS)/queries.tsv

bench-defaults: $(OUT)/bench_queries | $(RESULTS)
	@MULTISELECT_DEFAULTS=1 SHARED_BUFFERS=128MB $(WITH_SERVER) $< $(or $(ONLY),spans scans joins aggregates) \
		| tee $(RESULTS)/defaults.tsv

bench-small-pages: $(OUT)/bench_without_huge_pages $(OUT)/bench_queries | $(RESULTS)
	@$< env $(BENCH_SERVER) $(OUT)/bench_queries $(ONLY) | tee $(RESULTS)/small-pages.tsv

bench-memory bench-cancel bench-growth bench-long bench-passes: bench-%: $(OUT)/bench_% | $(RESULTS)
	@$(BENCH_SERVER) $< $(ONLY) | tee $(RESULTS)/$*.tsv

# Enough buffers for each of the three servers to keep its table cached.
bench-tallies: $(OUT)/bench_tallies | $(RESULTS)
	@SHARED_BUFFERS=1GB $(WITH_SERVER) --shards $< | tee $(RESULTS)/tallies.tsv

DUCKDB = $(ROOT)/build/duckdb

$(DUCKDB)/node_modules:
	npm install --silent --no-save --prefix $(@D) @duckdb/node-api

bench-duckdb: $(OUT)/bench_duckdb | $(DUCKDB)/node_modules $(RESULTS)
	@cp bench/duckdb.mjs $(DUCKDB)
	@$(BENCH_SERVER) $< 'node $(DUCKDB)/duckdb.mjs' $(ONLY) | tee $(RESULTS)/duckdb.tsv

bench-core: $(OUT)/bench_core | $(RESULTS)
	@$< --benchmark_filter='$(or $(ONLY),.)' --benchmark_min_time=0.2 \
		--benchmark_out=$(RESULTS)/core.csv --benchmark_out_format=csv

bench-comparisons bench-misses: bench-%: $(OUT)/bench_% | $(RESULTS)
	@$< | tee $(RESULTS)/$*.tsv

bench-bounds:
	@$(MAKE) -j1 $(addprefix bench-,$(or $(ONLY),comparisons misses passes))

plots:
	cd $(RESULTS) && gnuplot -e "docs='$(ROOT)/docs'" $(CURDIR)/bench/plots.gnuplot
