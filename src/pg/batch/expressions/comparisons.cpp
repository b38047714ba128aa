#include "pg/batch/expressions/comparisons.h"

#include "core/support/search.h"
#include "pg/values/keys.h"

extern "C" {
#include <access/detoast.h>
#include <access/nbtree.h>
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <utils/array.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

class Condition {
  public:
    // Writes the rows for which it is true to `kept`.
    virtual Rows apply(const Batch& batch, Row* kept) = 0;

  protected:
    ~Condition() = default;
};

// --- Numbers and times, as keys

KeyKind key_kind_of_type(Oid type) {
    switch (type) {
        case INT2OID:
            return KeyKind::kInt16;
        case INT4OID:
        case DATEOID:
            return KeyKind::kInt32;
        case INT8OID:
        case TIMEOID:
        case TIMESTAMPOID:
        case TIMESTAMPTZOID:
            return KeyKind::kInt64;
        case FLOAT4OID:
            return KeyKind::kFloat32;
        case FLOAT8OID:
            return KeyKind::kFloat64;
        default:
            return KeyKind::kNone;
    }
}

// Unlike key_of, the same for values that compare equal: both zeros, all NaNs, and floats of either
// width.
int64 comparable_key(KeyKind kind, Datum value) {
    if (kind != KeyKind::kFloat32 && kind != KeyKind::kFloat64) return key_of(kind, value);
    using Key = FloatKey<float8, int64>;
    const double number = kind == KeyKind::kFloat32 ? DatumGetFloat4(value) : DatumGetFloat8(value);
    return std::min(Key::encode(number + 0.0),
                    Key::encode(std::numeric_limits<double>::infinity()) + 1);
}

template <class Test>
Rows keep_keys(const Batch& batch, Row* kept, int number, KeyKind kind, const Test& passes) {
    const Column column = batch.column(number);
    return with_constant_kind(kind, [&](auto constant_kind) {
        return keep_rows(batch.rows, kept, [&](Row row) {
            return passes(comparable_key(constant_kind, column.values[row])) & !column.nulls[row];
        });
    });
}

// `column operator constant`, where the operator is in the B-tree family of the column's type, or
// is the negation of its equality.
struct Comparison {
    int column;
    KeyKind column_kind;
    KeyKind constant_kind;
    int strategy;
    bool negated;
    // Set if the constant is another kind of time. Compares the column with it.
    Oid order_function;
};

// The keys from `first` to `last`, or all others.
struct KeyRange {
    int64 first;
    int64 last;
    bool negated;
};

class RangeCondition final : public Condition {
  public:
    RangeCondition(Evaluator& evaluator, const Comparison& comparison, Expr* constant)
        : memory_(evaluator.memory()), comparison_(comparison), constant_(evaluator, constant) {}

    Rows apply(const Batch& batch, Row* kept) override {
        constant_.get();
        const auto [first, last, negated] =
            range_.get(memory_, constant_.version(), [&] { return find_range(); });
        const auto start = static_cast<uint64>(first);
        const uint64 width = static_cast<uint64>(last) - start;
        return keep_keys(batch, kept, comparison_.column, comparison_.column_kind,
                         [start, width, negated = negated](int64 key) {
                             return (static_cast<uint64>(key) - start <= width) != negated;
                         });
    }

  private:
    static constexpr KeyRange kNothing = {PG_INT64_MIN, PG_INT64_MAX, true};

    KeyRange find_range() {
        const NullableDatum constant = constant_.get();
        if (constant.isnull) return kNothing;
        const int128 equal = first_key_not_below(constant.value, 0);
        const int128 above = first_key_not_below(constant.value, 1);
        const int strategy = comparison_.strategy;
        const int128 first = strategy <= BTLessEqualStrategyNumber ? PG_INT64_MIN
                             : strategy == BTGreaterStrategyNumber ? above
                                                                   : equal;
        const int128 last = strategy >= BTGreaterEqualStrategyNumber
                                ? PG_INT64_MAX
                                : (strategy == BTLessStrategyNumber ? equal : above) - 1;
        if (first > last) return {PG_INT64_MIN, PG_INT64_MAX, !comparison_.negated};
        return {static_cast<int64>(first), static_cast<int64>(last), comparison_.negated};
    }

    // The first key whose comparison with the constant gives `order` or more, for 0 or 1.
    int128 first_key_not_below(Datum constant, int order) const {
        if (!OidIsValid(comparison_.order_function)) {
            return int128{comparable_key(comparison_.constant_kind, constant)} + order;
        }
        FmgrInfo compare;
        fmgr_info(comparison_.order_function, &compare);
        int128 low = PG_INT64_MIN;
        for (int128 high = int128{PG_INT64_MAX} + 1; low < high;) {
            const auto middle = static_cast<int64>((low + high) >> 1);
            if (DatumGetInt32(FunctionCall2(&compare, Int64GetDatum(middle), constant)) >= order) {
                high = middle;
            } else {
                low = int128{middle} + 1;
            }
        }
        return low;
    }

    ScanMemory& memory_;
    Comparison comparison_;
    ScanConstant constant_;
    Prepared<KeyRange> range_;
};

// The members of an IN list, or the one constant of an equality. NULL equals nothing; and with one
// in the list, NOT IN is never true.
template <class Member>
struct MemberList {
    std::span<Member> members;
    bool rejects_all;
};

template <class Member, class Convert>
MemberList<Member> read_members(NullableDatum constant, bool is_array, bool negated,
                                const Convert& convert) {
    if (constant.isnull) return {{}, true};
    Datum* values = &constant.value;
    bool* nulls = &constant.isnull;
    int count = 1;
    if (is_array) {
        ArrayType* array = DatumGetArrayTypeP(constant.value);
        int16 length = 0;
        bool by_value = false;
        char alignment = 0;
        get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
        deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &values, &nulls,
                          &count);
    }
    auto* members = static_cast<Member*>(
        MemoryContextAllocHuge(CurrentMemoryContext, static_cast<size_t>(count) * sizeof(Member)));
    size_t size = 0;
    for (int i = 0; i < count; ++i) {
        if (!nulls[i]) members[size++] = convert(values[i]);
    }
    std::sort(members, members + size);
    return {{members, size}, negated ? size < static_cast<size_t>(count) : size == 0};
}

template <class Member>
bool is_among(std::span<const Member> members, Member value) {
    return members[funnel::count_passing(members.first(members.size() - 1),
                                         [&](Member member) { return member < value; })] == value;
}

class KeyListCondition final : public Condition {
  public:
    KeyListCondition(Evaluator& evaluator, const Comparison& comparison, Expr* array)
        : memory_(evaluator.memory()), comparison_(comparison), array_(evaluator, array) {}

    Rows apply(const Batch& batch, Row* kept) override {
        array_.get();
        const MemberList<int64>& list = list_.get(memory_, array_.version(), [&] {
            return read_members<int64>(array_.get(), true, comparison_.negated, [&](Datum value) {
                return comparable_key(comparison_.constant_kind, value);
            });
        });
        if (list.rejects_all) return {};
        // Even NULL differs from all members of an empty list.
        if (list.members.empty()) return batch.rows;
        return keep_keys(batch, kept, comparison_.column, comparison_.column_kind, [&](int64 key) {
            return is_among<int64>(list.members, key) != comparison_.negated;
        });
    }

  private:
    ScanMemory& memory_;
    Comparison comparison_;
    ScanConstant array_;
    Prepared<MemberList<int64>> list_;
};

// --- Text, under a collation in which only equal bytes are equal

// Ordered by length first, which settles most comparisons.
struct Text {
    size_t size;
    const char* bytes;

    static Text of(Datum value) {
        const text* plain = DatumGetTextPP(value);
        return {VARSIZE_ANY_EXHDR(plain), VARDATA_ANY(plain)};
    }

    bool operator<(Text other) const {
        return size != other.size ? size < other.size : std::memcmp(bytes, other.bytes, size) < 0;
    }
    bool operator==(Text other) const {
        return size == other.size && std::memcmp(bytes, other.bytes, size) == 0;
    }
};

class TextCondition final : public Condition {
  public:
    TextCondition(Evaluator& evaluator, int column, bool negated, Expr* constant, bool is_array)
        : evaluator_(evaluator),
          column_(column),
          negated_(negated),
          is_array_(is_array),
          constant_(evaluator, constant) {}

    Rows apply(const Batch& batch, Row* kept) override {
        constant_.get();
        const MemberList<Text>& list = list_.get(evaluator_.memory(), constant_.version(), [&] {
            return read_members<Text>(constant_.get(), is_array_, negated_, Text::of);
        });
        if (list.rejects_all) return {};
        if (list.members.empty()) return batch.rows;
        const Column column = batch.column(column_);
        return keep_rows(batch.rows, kept, [&](Row row) {
            return !column.nulls[row] && is_member(list.members, column.values[row]) != negated_;
        });
    }

  private:
    bool is_member(std::span<const Text> members, Datum value) const {
        const auto* stored = DatumGetPointer(value);
        if (likely(!VARATT_IS_EXTERNAL(stored) && !VARATT_IS_COMPRESSED(stored))) {
            return is_among(members, Text{VARSIZE_ANY_EXHDR(stored), VARDATA_ANY(stored)});
        }
        // Its header has its length, which usually saves fetching it.
        if (toast_raw_datum_size(value) - VARHDRSZ > members.back().size) return false;
        const bool found = in_context(evaluator_.row_context(),
                                      [&] { return is_among(members, Text::of(value)); });
        evaluator_.forget_row();
        return found;
    }

    Evaluator& evaluator_;
    int column_;
    bool negated_;
    bool is_array_;
    ScanConstant constant_;
    Prepared<MemberList<Text>> list_;
};

// --- Recognizing them

std::optional<Comparison> find_comparison(Oid operation, int column) {
    Oid left = InvalidOid;
    Oid right = InvalidOid;
    op_input_types(operation, &left, &right);
    Comparison comparison{column,    key_kind_of_type(left), key_kind_of_type(right), 0, false,
                          InvalidOid};
    if (comparison.column_kind == KeyKind::kNone || comparison.constant_kind == KeyKind::kNone)
        return std::nullopt;

    const Oid family = lookup_type_cache(left, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
    comparison.strategy = get_op_opfamily_strategy(operation, family);
    if (comparison.strategy == 0) {
        comparison.strategy = get_op_opfamily_strategy(get_negator(operation), family);
        comparison.negated = true;
        if (comparison.strategy != BTEqualStrategyNumber) return std::nullopt;
    }
    const bool is_time = left == DATEOID || left == TIMESTAMPOID || left == TIMESTAMPTZOID;
    if (is_time && left != right) {
        // The server converts the side with less information. If that is the column, its order may
        // change where the clocks do.
        if (left == DATEOID || right == TIMESTAMPTZOID) return std::nullopt;
        comparison.order_function = get_opfamily_proc(family, left, right, BTORDER_PROC);
    }
    return comparison;
}

// For an array: whether any member compares so, or with `all`, whether all do.
struct Operands {
    Oid operation;
    Oid collation;
    Expr* left;
    Expr* right;
    bool is_array = false;
    bool all = false;
};

std::optional<Operands> operands_of(Expr* expression) {
    if (IsA(expression, ScalarArrayOpExpr)) {
        const auto* test = castNode(ScalarArrayOpExpr, expression);
        return Operands{test->opno,
                        test->inputcollid,
                        without_relabeling(linitial(test->args)),
                        static_cast<Expr*>(lsecond(test->args)),
                        true,
                        !test->useOr};
    }
    if (!IsA(expression, OpExpr) || list_length(castNode(OpExpr, expression)->args) != 2)
        return std::nullopt;
    const auto* test = castNode(OpExpr, expression);
    Expr* left = without_relabeling(linitial(test->args));
    Expr* right = without_relabeling(lsecond(test->args));
    if (IsA(left, Var)) return Operands{test->opno, test->inputcollid, left, right};
    return Operands{get_commutator(test->opno), test->inputcollid, right, left};
}

Condition* make_comparison(Evaluator& evaluator, Expr* expression) {
    const std::optional<Operands> operands = operands_of(expression);
    if (!operands) return nullptr;
    const auto [operation, collation, left, right, is_array, all] = *operands;
    if (!OidIsValid(operation) || operation >= FirstGenbkiObjectId || !IsA(left, Var) ||
        !is_scan_constant(right)) {
        return nullptr;
    }
    const int column = castNode(Var, left)->varattno;

    if (const Oid function = get_opcode(operation); function == F_TEXTEQ || function == F_TEXTNE) {
        const bool negated = function == F_TEXTNE;
        if (!OidIsValid(collation) || !get_collation_isdeterministic(collation) ||
            (is_array && all != negated)) {
            return nullptr;
        }
        return make<TextCondition>(CurrentMemoryContext, evaluator, column, negated, right,
                                   is_array);
    }

    const std::optional<Comparison> comparison = find_comparison(operation, column);
    if (!comparison) return nullptr;
    if (!is_array) return make<RangeCondition>(CurrentMemoryContext, evaluator, *comparison, right);
    const bool is_list =
        comparison->strategy == BTEqualStrategyNumber && all == comparison->negated;
    if (!is_list || OidIsValid(comparison->order_function)) return nullptr;
    return make<KeyListCondition>(CurrentMemoryContext, evaluator, *comparison, right);
}

class ConditionStep final : public Step {
  public:
    ConditionStep(Program& program, Condition& condition, Selection& kept)
        : program_(program), condition_(condition), kept_(kept) {}

    size_t row_bytes() const override { return sizeof(Row); }
    void attach(RowMemory& memory) override { rows_ = memory.take<Row>(); }
    void run(Rows rows) override {
        kept_.rows = condition_.apply({program_.input_columns(), rows}, rows_);
    }

  private:
    Program& program_;
    Condition& condition_;
    Selection& kept_;
    Row* rows_ = nullptr;
};

}  // namespace

const Selection* add_comparison(Program& program, Expr* condition, const Selection& rows) {
    Condition* comparison = make_comparison(program.evaluator(), condition);
    if (comparison == nullptr) return nullptr;
    for_each_member(add_columns_of(condition, nullptr), [&](int number) { program.input(number); });
    Selection& kept = program.add_selection(rows);
    program.add<ConditionStep>(rows, program, *comparison, kept);
    return &kept;
}

}  // namespace multiselect
