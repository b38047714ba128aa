#include "pg/batch/input/join/lookup_join.h"

#include "pg/aggregates/plan_tree.h"
#include "pg/batch/input/join/joined_columns.h"
#include "pg/batch/input/join/lookup_table.h"
#include "pg/batch/source/node_source.h"
#include "pg/batch/source/row_source.h"

extern "C" {
#include <executor/instrument.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

bool returns_unmatched_rows(JoinType type) {
    return type == JOIN_LEFT || type == JOIN_ANTI;
}

struct CompiledJoin {
    HashJoinState* node;
    const Bitmapset* wanted;
    JoinedColumns columns;
    Projection* output = nullptr;       // the plan node's qual and target list
    Projection* join_filter = nullptr;  // the joinqual, or null if there is none
    const Bitmapset* outer_columns = nullptr;
    const Bitmapset* inner_columns = nullptr;
    JoinSide* outer = nullptr;
    JoinSide* inner = nullptr;
};

class LookupJoin final : public ProjectingSource {
  public:
    explicit LookupJoin(const CompiledJoin& join)
        : ProjectingSource(&join.node->js.ps, *join.output),
          join_(join),
          type_(join.node->js.jointype),
          hash_(castNode(HashState, innerPlanState(join.node))),
          outer_keys_(join.outer->keys(), scratch_context()),
          table_(ExecGetResultType(&hash_->ps), join.inner_columns, join.inner->keys(),
                 scratch_context()),
          inner_buffer_(ExecGetResultType(&hash_->ps)->natts, join.inner_columns),
          columns_(make_array<Column>(static_cast<size_t>(join.columns.layout()->natts)).data()) {}

    // NodeSource::next may give way to the server's join, so `servers_join_` is tested twice.
    Batch next(Pace pace) override {
        const Batch batch = servers_join_ == nullptr ? NodeSource::next(pace) : Batch{};
        return servers_join_ == nullptr ? batch : servers_join_->next(pace);
    }

    void visit_slow_expressions(VisitSlow visit) const override {
        join_.outer->visit_slow_expressions(visit);
        join_.inner->visit_slow_expressions(visit);
        const auto as_planned = [&](Expr* expression, Plan* plan) {
            visit(join_.columns.as_planned(expression), plan);
        };
        if (join_.join_filter != nullptr) join_.join_filter->visit_slow_expressions(as_planned);
        ProjectingSource::visit_slow_expressions(as_planned);
    }

  private:
    MemoryContext scratch_context() const { return node()->ps_ExprContext->ecxt_per_tuple_memory; }

    // --- Starting a scan

    // Returns whether to look for an outer row before building the table. The server's Hash Join
    // does so under the same conditions, and never runs the inner side if it finds no row.
    //
    // Unlike the server, we do not look if the outer side is divided among parallel processes. If
    // the table then turned out too large, we could not give the rows that we had taken back to the
    // shared scan, for the server's join to read. So we read the inner side even if the outer side
    // is empty, as the server does only under a Parallel Hash.
    bool looks_at_outer_side_first() const {
        Plan* outer = outerPlan(node()->plan);
        return (returns_unmatched_rows(type_) ||
                (outer->startup_cost < hash_->ps.plan->total_cost && !had_outer_row_)) &&
               !is_shared_out(outer);
    }

    // Builds the table, unless the previous scan's table is still valid. Returns false if we have
    // no rows to return, because one side is empty or the server's join has taken over.
    bool begin_scan(Pace pace) {
        if (!has_table_ || hash_->ps.chgParam != nullptr) {
            const bool peeks = looks_at_outer_side_first();
            // If an empty inner side would end the join, the server evaluates only the first outer
            // row. Pace::kOneRow keeps later rows from raising an error before we know.
            if (peeks)
                had_outer_row_ =
                    join_.outer->peek(returns_unmatched_rows(type_) ? pace : Pace::kOneRow);
            if (peeks && !had_outer_row_) return false;
            if (!build_table()) {
                give_way_to_server(peeks);
                return false;
            }
            if (table_.size() == 0 && !returns_unmatched_rows(type_)) {
                join_.outer->stop(NextReader::kSource);
                return false;
            }
        }
        had_outer_row_ = false;
        return true;
    }

    // Reads the inner side into `table_`. Returns false if the rows do not fit, or if a key repeats
    // where the join needs it to be unique.
    bool build_table() {
        if (hash_->ps.chgParam != nullptr) ExecReScan(&hash_->ps);
        if (hash_->ps.instrument != nullptr) InstrStartNode(hash_->ps.instrument);
        table_.begin(hash_->ps.plan->plan_rows);
        has_table_ = true;
        // A semi join or anti join without a joinqual only asks whether a key exists, so the table
        // can leave out rows that repeat a key.
        const bool may_repeat =
            (type_ == JOIN_SEMI || type_ == JOIN_ANTI) && join_.join_filter == nullptr;
        size_t rows = 0;
        bool fits = true;
        while (fits) {
            Batch batch = join_.inner->next(Pace::kFull);
            if (batch.rows.empty()) break;
            batch.rows = join_.inner->rows_without_null_keys(batch, rows_.get(memory()));
            rows += batch.rows.size();
            fits = table_.add(batch, may_repeat, memory()) == LookupTable::Outcome::kAdded;
        }
        if (hash_->ps.instrument != nullptr) report_table(rows, fits);
        return fits;
    }

    // Records the table's figures in the Hash node, where EXPLAIN ANALYZE looks for them.
    void report_table(size_t rows, bool is_used) const {
        InstrStopNode(hash_->ps.instrument, static_cast<double>(rows));
        if (!is_used) return;
        if (hash_->hinstrument == nullptr)
            hash_->hinstrument = make<HashInstrumentation>(node()->state->es_query_cxt);
        HashInstrumentation& most = *hash_->hinstrument;
        most.nbuckets = most.nbuckets_original = std::max(
            most.nbuckets, static_cast<int>(std::min<size_t>(table_.slot_count(), PG_INT32_MAX)));
        most.nbatch = most.nbatch_original = 1;
        most.space_peak = std::max(most.space_peak, table_.bytes());
    }

    // Hands this scan and all later ones to the server's own Hash Join, read through a RowSource.
    void give_way_to_server(bool has_read_outer_side) {
        stop_input(NextReader::kServer);
        if (has_read_outer_side) ExecReScan(join_.outer->input());
        servers_join_ = in_context(node()->state->es_query_cxt, [&] {
            return make<RowSource>(CurrentMemoryContext, node(), join_.wanted);
        });
    }

    void stop_input(NextReader reader) override {
        if (servers_join_ != nullptr) return servers_join_->stop(reader);
        is_joining_ = false;
        join_.outer->stop(reader);
        if (join_.join_filter != nullptr) join_.join_filter->stop();
        if (reader == NextReader::kSource || !has_table_) return;
        // The server's join has built no hash table, so it assumes that its inner side is still at
        // the start, and would not rescan it. We have read that side, so we must rescan it.
        join_.inner->stop(reader);
        table_.clear();
        has_table_ = false;
        ExecReScan(&hash_->ps);
    }

    // --- Probing

    // Evaluates the joinqual for the rows that have a match, and sets found[row] to null for the
    // rows that fail it.
    void apply_join_filter(const Batch& joined, LookupTable::Entry* found) {
        std::array<Row, kBatchRows> candidates;
        std::array<Row, kBatchRows> passed;
        const Rows matched = keep_rows(joined.rows, candidates.data(),
                                       [&](Row row) { return found[row] != nullptr; });
        if (matched.empty()) return;
        table_.read(found, matched, columns_ + join_.columns.outer_count());
        Rows passing = join_.join_filter->filter(joined.with_rows(matched), passed.data());
        InstrCountFiltered1(node(), static_cast<double>(matched.size() - passing.size()));
        for (const Row row : matched) {
            const bool passes = !passing.empty() && passing.front() == row;
            passing = passing.subspan(passes);
            if (!passes) found[row] = nullptr;
        }
    }

    Batch join(const Batch& outer) {
        Column* inner_columns = columns_ + join_.columns.outer_count();
        const Column* buffers = inner_buffer_.columns(memory());
        for_each_member(join_.outer_columns,
                        [&](int number) { columns_[number - 1] = outer.column(number); });
        for_each_member(join_.inner_columns,
                        [&](int number) { inner_columns[number - 1] = buffers[number - 1]; });

        LookupTable::Entry* found = found_.get(memory());
        Row* memory_for_rows = rows_.get(memory());
        const Rows with_keys = join_.outer->rows_without_null_keys(outer, memory_for_rows);
        had_outer_row_ = had_outer_row_ || !with_keys.empty();
        if (with_keys.size() < outer.rows.size()) {
            for (const Row row : outer.rows) found[row] = nullptr;
        }
        table_.find(outer.with_rows(with_keys), outer_keys_, found, memory());
        if (join_.join_filter != nullptr) apply_join_filter({columns_, outer.rows}, found);

        Rows rows = outer.rows;
        if (type_ != JOIN_LEFT) {
            rows = keep_rows(rows, memory_for_rows,
                             [found, wants_match = type_ != JOIN_ANTI](Row row) {
                                 return (found[row] != nullptr) == wants_match;
                             });
        }
        table_.read(found, rows, inner_columns);
        return {columns_, rows};
    }

    Batch read_input(Pace pace) override {
        if (!is_joining_ && !begin_scan(pace)) return {};
        is_joining_ = true;
        while (true) {
            const Batch outer = join_.outer->next(pace);
            if (outer.rows.empty()) break;
            if (const Batch joined = join(outer); !joined.rows.empty()) return joined;
        }
        is_joining_ = false;
        if (join_.join_filter != nullptr) join_.join_filter->stop();
        return {};
    }

    void count_rejected(size_t rows) override {
        InstrCountFiltered2(node(), static_cast<double>(rows));
    }

    CompiledJoin join_;
    JoinType type_;
    HashState* hash_;
    KeyWords outer_keys_;
    LookupTable table_;
    BatchBuffer inner_buffer_;
    Column* columns_;  // of the joined batch, in the order of JoinedColumns
    RowBuffer<LookupTable::Entry> found_;
    RowBuffer<Row> rows_;
    bool has_table_ = false;
    bool is_joining_ = false;
    // Our counterpart of hj_OuterNotEmpty: the latest scan had an outer row without a NULL key, or
    // peek() has just found a row.
    bool had_outer_row_ = false;
    RowSource* servers_join_ = nullptr;  // set once the server's join has taken over
};

}  // namespace

bool can_look_up(JoinType type, bool inner_unique, const List* clauses) {
    const bool has_one_match = type == JOIN_SEMI || type == JOIN_ANTI ||
                               (inner_unique && (type == JOIN_INNER || type == JOIN_LEFT));
    return has_one_match &&
           std::ranges::all_of(items_of<OpExpr>(clauses), [](const OpExpr* clause) {
               return KeyWords::is_fast(get_opcode(clause->opno), clause->inputcollid);
           });
}

bool is_lookup_join(const HashJoin* join) {
    const Plan* inner = innerPlan(join);
    const double bytes = LookupTable::bytes_for(inner->plan_rows, list_length(inner->targetlist),
                                                inner->plan_width, join->hashclauses);
    return !join->join.plan.parallel_aware &&
           bytes <=
               tuning::kMostExpectedLookupShare * static_cast<double>(get_hash_memory_limit()) &&
           can_look_up(join->join.jointype, join->join.inner_unique, join->hashclauses);
}

Source* make_lookup_join(HashJoinState* join, const Bitmapset* wanted, SourceFactory make_source,
                         SharedProjections* shared) {
    PlanState* node = &join->js.ps;
    const auto* plan = castNode(HashJoin, node->plan);
    CompiledJoin compiled{join, wanted, JoinedColumns(join)};
    const JoinedColumns& columns = compiled.columns;
    compiled.output =
        Projection::of({node, columns.layout(), wanted, columns.renumbered(node->plan->qual),
                        columns.renumbered(node->plan->targetlist)});
    if (compiled.output == nullptr) return nullptr;
    const Bitmapset* used = compiled.output->all_columns();
    if (plan->join.joinqual != NIL) {
        compiled.join_filter = Projection::of(
            {node, columns.layout(), nullptr, columns.renumbered(plan->join.joinqual), NIL});
        if (compiled.join_filter == nullptr) return nullptr;
        used = bms_union(used, compiled.join_filter->all_columns());
    }
    compiled.outer_columns = columns.outer_part(used);
    compiled.inner_columns = columns.inner_part(used);
    // A BatchBuffer with very many columns holds fewer than kBatchRows rows, but the one for the
    // inner columns must have room for all rows of an outer batch.
    if (rows_that_fit(static_cast<size_t>(bms_num_members(compiled.inner_columns)) *
                      Column::kRowBytes) < kBatchRows)
        return nullptr;

    compiled.outer = JoinSide::of(plan, node, plan->hashkeys, compiled.outer_columns,
                                  returns_unmatched_rows(plan->join.jointype));
    compiled.inner =
        JoinSide::of(plan, innerPlanState(join), castNode(Hash, innerPlan(plan))->hashkeys,
                     compiled.inner_columns, false);
    if (compiled.outer == nullptr || compiled.inner == nullptr) return nullptr;
    compiled.outer->connect(make_source, shared);
    // Scans that share a Projection must run one after the other. The inner side is read while the
    // outer side is in the middle of its scan, so it gets no SharedProjections.
    compiled.inner->connect(make_source, nullptr);
    return make<LookupJoin>(CurrentMemoryContext, compiled);
}

}  // namespace multiselect
