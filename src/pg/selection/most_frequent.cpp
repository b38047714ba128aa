#include "pg/selection/most_frequent.h"

#include "pg/selection/unique_by_bytes.h"

extern "C" {
#include <executor/tuptable.h>
#include <utils/lsyscache.h>
#include <utils/tuplesort.h>
}

namespace multiselect {
namespace {

// A copy of a value, with a count.
class Counted {
  public:
    explicit Counted(ValueType& type) : type_(type), by_value_(get_typbyval(type.oid())) {}

    Datum value() const { return value_; }
    Rank count() const { return count_; }

    void set(Datum value, Rank count) {
        if (count_ > 0 && !by_value_) pfree(DatumGetPointer(value_));
        value_ = in_context(context_, [&] { return type_.copy(value); });
        count_ = count;
    }
    void add(Rank count) { count_ += count; }

  private:
    ValueType& type_;
    bool by_value_;
    MemoryContext context_ = CurrentMemoryContext;
    Datum value_ = 0;
    Rank count_ = 0;
};

// Counts the values that have equal bytes. Returns nullopt if two values might be equal although
// their bytes differ, as 1.0 and 1.00 are.
std::optional<Datum> find_by_bytes(const Collected& collected) {
    ValueType& type = collected.type;
    Counted best(type);
    bool is_certain = true;
    std::optional<int> scale;
    count_unique_by_bytes(collected, collected.memory.available(), [&](Datum value, Rank count) {
        is_certain &= !type.may_equal_other_bytes(value);
        if (type.key_kind() == KeyKind::kNumeric) {
            const Maybe<ShortNumeric> number = read_numeric(value);
            is_certain &= number && number->scale == scale.value_or(number->scale);
            scale = number->scale;
        }
        if (!is_certain || count < best.count()) return;
        // Of equally frequent values, the built-in returns the first in the call's order.
        if (count > best.count() ||
            (type.compare_values(value, best.value()) < 0) != type.descending())
            best.set(value, count);
    });
    return is_certain ? std::optional(best.value()) : std::nullopt;
}

// Counts the values that have equal bytes, and then sorts them, so that the counts of values which
// are equal in other ways can be added up.
Datum find_by_sorting(const Collected& collected, Oid order, Oid collation) {
    TupleDesc columns = CreateTemplateTupleDesc(2);
    TupleDescInitEntry(columns, 1, nullptr, collected.type.oid(), -1, 0);
    TupleDescInitEntry(columns, 2, nullptr, INT8OID, -1, 0);
    TupleTableSlot* in = ExecStoreAllNullTuple(MakeSingleTupleTableSlot(columns, &TTSOpsVirtual));
    TupleTableSlot* out = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
    AttrNumber key = 1;
    bool nulls_first = false;
    const size_t half = collected.memory.available() / 2;
    Tuplesortstate* sort = tuplesort_begin_heap(columns, 1, &key, &order, &collation, &nulls_first,
                                                in_kilobytes(half), nullptr, TUPLESORT_NONE);
    in->tts_isnull[0] = in->tts_isnull[1] = false;
    count_unique_by_bytes(collected, half, [&](Datum value, Rank count) {
        in->tts_values[0] = value;
        in->tts_values[1] = Int64GetDatum(count);
        tuplesort_puttupleslot(sort, in);
    });
    tuplesort_performsort(sort);

    Counted best(collected.type);
    Counted run(collected.type);
    const auto end_run = [&] {
        if (run.count() > best.count()) best.set(run.value(), run.count());
    };
    MemoryContext scratch_context = AllocSetContextCreate(
        CurrentMemoryContext, "multiselect comparisons", ALLOCSET_DEFAULT_SIZES);
    while (tuplesort_gettupleslot(sort, true, false, out, nullptr)) {
        CHECK_FOR_INTERRUPTS();
        slot_getallattrs(out);
        const Datum value = out->tts_values[0];
        const Rank count = DatumGetInt64(out->tts_values[1]);
        const auto continues_run = [&] {
            return collected.type.compare_values(value, run.value()) == 0;
        };
        if (run.count() > 0 && in_context(scratch_context, continues_run)) {
            run.add(count);
        } else {
            end_run();
            run.set(value, count);
        }
        MemoryContextReset(scratch_context);
    }
    end_run();
    MemoryContextDelete(scratch_context);
    ExecDropSingleTupleTableSlot(in);
    ExecDropSingleTupleTableSlot(out);
    tuplesort_end(sort);
    return best.value();
}

}  // namespace

Datum most_frequent_value(const Collected& collected, Oid order, Oid collation) {
    spill_for_room(collected.values, collected.memory);
    if (collected.type.mostly_equals_by_bytes()) {
        if (const std::optional<Datum> found = find_by_bytes(collected)) return *found;
    }
    return find_by_sorting(collected, order, collation);
}

}  // namespace multiselect
