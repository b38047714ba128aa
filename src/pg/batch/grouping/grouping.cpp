#include "pg/batch/grouping/grouping.h"

extern "C" {
#include <nodes/nodeFuncs.h>
}

namespace multiselect {
namespace {

// Adds the input columns that are read after a group is complete: those outside any aggregate call,
// and those in the direct arguments of an ordered-set aggregate.
bool add_output_columns(Node* node, Bitmapset** columns) {
    if (node == nullptr || IsA(node, GroupingFunc)) return false;
    if (IsA(node, Aggref))
        return add_output_columns(reinterpret_cast<Node*>(castNode(Aggref, node)->aggdirectargs),
                                  columns);
    if (IsA(node, Var)) *columns = bms_add_member(*columns, castNode(Var, node)->varattno);
    return expression_tree_walker(node, as_walker(add_output_columns), columns);
}

// Returns the columns that the target list or HAVING reads although they are not a key of any
// grouping set. Such columns are functionally dependent on the keys.
const Bitmapset* dependent_columns_of(const AggState* node) {
    Bitmapset* columns = nullptr;
    for (List* expressions : {node->ss.ps.plan->targetlist, node->ss.ps.plan->qual})
        add_output_columns(reinterpret_cast<Node*>(expressions), &columns);
    for (int i = 0; i < node->num_hashes; ++i)
        columns = bms_del_members(columns, node->phases[0].grouped_cols[i]);
    return columns;
}

std::span<KeyColumn> keys_of(const AggStatePerHashData& set, TupleDesc input) {
    const std::span<KeyColumn> keys = make_array<KeyColumn>(static_cast<size_t>(set.numCols));
    for (size_t i = 0; i < keys.size(); ++i) {
        const int column = set.aggnode->grpColIdx[i];
        keys[i] = {column, TupleDescAttr(input, column - 1)->attlen, set.eqfuncoids[i],
                   set.aggnode->grpCollations[i], &set.hashfunctions[i]};
    }
    return keys;
}

}  // namespace

Grouping::Grouping(AggState* node, std::span<Accumulator* const> accumulators,
                   const Bitmapset* input_columns, const ScanMemory& memory)
    : node_(node),
      input_columns_(input_columns),
      scan_memory_(memory),
      memory_(node),
      sets_(make_array<Set>(static_cast<size_t>(node->num_hashes))),
      next_set_(sets_.size()) {
    TupleDesc input = ExecGetResultType(outerPlanState(node));
    kept_columns_ = ExecInitExtraTupleSlot(node->ss.ps.state, input, &TTSOpsVirtual);
    GroupLayout layout{input, dependent_columns_of(node), accumulators, 0};
    for (const Accumulator* accumulator : accumulators)
        layout.most_state_bytes += accumulator->most_state_bytes();
    for (size_t i = 0; i < sets_.size(); ++i) {
        CHECK_FOR_INTERRUPTS();
        new (&sets_[i]) Set{{keys_of(node->perhash[i], input), layout, memory_,
                             node->tmpcontext->ecxt_per_tuple_memory},
                            node->phases[0].grouped_cols[i]};
    }
}

void Grouping::start_input() {
    if (castNode(Agg, node_->ss.ps.plan)->groupingSets == NIL) return;
    for (Set& set : sets_) {
        if (bms_is_empty(set.keys)) set.table.add_group_without_keys();
    }
}

Source* Grouping::start_next_pass() {
    reads_deferred_ = deferred_ != nullptr && deferred_->start_next_tape();
    if (!reads_deferred_) return nullptr;
    clear_groups();
    return deferred_;
}

// Defers the rows whose entry in `states` is null, and returns the remaining rows.
Rows Grouping::defer_others(const Batch& batch, size_t set, const GroupStates* states) {
    if (deferred_ == nullptr) {
        deferred_ = in_context(node_->ss.ps.state->es_query_cxt, [&] {
            return make<DeferredRows>(CurrentMemoryContext, node_->ss.ps.state,
                                      kept_columns_->tts_tupleDescriptor, input_columns_);
        });
    }
    node_->hash_ever_spilled = true;
    return keep_rows(batch.rows, grouped_rows_.get(scan_memory_), [&](Row row) {
        if (states[row] == nullptr) deferred_->add(batch, row, set, sets_[set].table.hash_of(row));
        return states[row] != nullptr;
    });
}

// Adds the batch to the grouping sets in [first, end). Each call of `advance` evaluates the
// aggregates' arguments, so the sets in which every row has found a group share a call, up to
// kSetsAtOnce at a time. A set that defers some rows needs a call of its own for the rest.
void Grouping::add_to_sets(const Batch& batch, size_t first, size_t end, Advance advance) {
    std::array<Groups, tuning::kSetsAtOnce> complete;
    size_t count = 0;
    for (size_t set = first; set < end; ++set) {
        CHECK_FOR_INTERRUPTS();
        GroupStates* states = states_[count].get(scan_memory_);
        const auto [all_have_groups, is_one] = sets_[set].table.find_groups(batch, states);
        complete[count] = {states, is_one};
        if (!all_have_groups) {
            advance(batch.with_rows(defer_others(batch, set, states)), {&complete[count], 1});
        } else if (++count == complete.size()) {
            advance(batch, std::span(complete).first(std::exchange(count, 0)));
        }
    }
    if (count > 0) advance(batch, std::span(complete).first(count));
}

void Grouping::add(const Batch& batch, Advance advance) {
    memory_.start_batch();
    if (!reads_deferred_ || sets_.size() == 1) return add_to_sets(batch, 0, sets_.size(), advance);
    // Each deferred row belongs to one grouping set only, and a tape mixes the rows of several
    // sets. So split the batch by set.
    for (Rows rest = batch.rows; !rest.empty();) {
        const size_t set = deferred_->set_of(rest.front());
        const auto is_of_set = [&](Row row) { return deferred_->set_of(row) == set; };
        add_to_sets(batch.with_rows(keep_rows(rest, rows_of_set_.get(scan_memory_), is_of_set)),
                    set, set + 1, advance);
        rest = keep_rows(rest, other_rows_.get(scan_memory_), std::not_fn(is_of_set));
    }
}

void Grouping::rewind() {
    next_set_ = 0;
    next_group_ = nullptr;
}

std::optional<Grouping::Finished> Grouping::next_group() {
    for (; next_group_ == nullptr; ++next_set_) {
        if (next_set_ == sets_.size()) return std::nullopt;
        next_group_ = sets_[next_set_].table.first();
        node_->grouped_cols = sets_[next_set_].keys;
        ExecStoreAllNullTuple(kept_columns_);
    }
    const GroupTable& table = sets_[next_set_ - 1].table;
    GroupTable::Group* group = std::exchange(next_group_, next_group_->next);
    const NullableDatum* kept = table.columns_of(group);
    for (const int number : table.kept_columns()) {
        kept_columns_->tts_values[number - 1] = kept->value;
        kept_columns_->tts_isnull[number - 1] = kept->isnull;
        ++kept;
    }
    return Finished{table.states_of(group), kept_columns_};
}

size_t Grouping::size() const {
    size_t groups = 0;
    for (const Set& set : sets_) groups += set.table.size();
    return groups;
}

void Grouping::visit_slow_keys(Callback<int> visit) const {
    for (const Set& set : sets_) set.table.keys().visit_slow_columns(visit);
}

void Grouping::clear_groups() {
    memory_.clear();
    for (Set& set : sets_) set.table.forget();
    next_set_ = sets_.size();
    next_group_ = nullptr;
}

void Grouping::clear_deferred_rows() {
    if (deferred_ != nullptr) deferred_->clear();
    reads_deferred_ = false;
}

}  // namespace multiselect
