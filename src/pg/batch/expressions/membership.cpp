#include "pg/batch/expressions/membership.h"

#include "core/support/search.h"
#include "pg/batch/expressions/forms/arguments.h"
#include "pg/values/equality_words.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <utils/array.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

using Member = Membership::Member;

// Returns the search key of a value, or nothing if the server has to compare that value. A numeric
// loses its trailing decimal zeros, so that 1.0 and 1.00 get the same key.
template <class T>
Maybe<Member> member_of(Datum datum) {
    const Maybe<T> value = read_argument<T>(datum);
    if (!value) return std::nullopt;
    if constexpr (std::is_integral_v<T>) {
        return Member{static_cast<uint64>(int64{*value})};
    } else if constexpr (std::is_floating_point_v<T>) {
        return Member{equality_word(*value)};
    } else if constexpr (std::is_same_v<T, ShortNumeric>) {
        ShortNumeric number = *value;
        if (number.magnitude() >> 56 != 0) return std::nullopt;
        auto digits = static_cast<int64>(number.digits);
        for (; number.scale > 0 && digits % 10 == 0; --number.scale) digits /= 10;
        return Member{static_cast<uint64>(64 * digits + number.scale)};
    } else {
        std::string_view bytes(reinterpret_cast<const char*>(DatumGetPointer(datum)), sizeof(Uuid));
        if constexpr (std::is_same_v<T, std::string_view>) bytes = *value;
        return Member{hash_of_bytes(bytes), bytes};
    }
}

// Calls `function` with a dummy value of the C++ type as which we read the SQL type `type`, and
// returns its result. Returns false if we do not support `type`.
template <class Function>
bool with_reader(Oid type, const Function& function) {
    switch (type) {
        case INT2OID:
            return function(int16{});
        case INT4OID:
        case DATEOID:
            return function(int32{});
        case INT8OID:
        case TIMEOID:
        case TIMESTAMPOID:
        case TIMESTAMPTZOID:
            return function(int64{});
        case FLOAT4OID:
            return function(float4{});
        case FLOAT8OID:
            return function(float8{});
        case NUMERICOID:
            return function(ShortNumeric{});
        case UUIDOID:
            return function(Uuid{});
        case TEXTOID:
            return function(std::string_view{});
        default:
            return false;
    }
}

// Returns a copy of `test` with a CaseTestExpr in place of its left operand. A step has already
// computed that operand, so the server need not evaluate it again.
Expr* with_placeholder(const ScalarArrayOpExpr* test) {
    const auto* value = static_cast<Node*>(linitial(test->args));
    CaseTestExpr* placeholder = makeNode(CaseTestExpr);
    placeholder->typeId = exprType(value);
    placeholder->typeMod = exprTypmod(value);
    placeholder->collation = exprCollation(value);
    auto* copy = make<ScalarArrayOpExpr>(CurrentMemoryContext, *test);
    copy->args = lappend(lappend(NIL, placeholder), lsecond(test->args));
    return &copy->xpr;
}

}  // namespace

// We accept any equality in the left type's default hash operator family, including a cross-type
// one such as int4 = int8, because the operators of a family agree on which values are equal.
bool Membership::is_possible(const ScalarArrayOpExpr* test) {
    const Oid equality = test->useOr ? test->opno : get_negator(test->opno);
    if (!OidIsValid(equality) || test->opno >= FirstGenbkiObjectId) return false;
    Oid left = InvalidOid;
    Oid right = InvalidOid;
    op_input_types(equality, &left, &right);
    const auto is_read = [](Oid type) { return with_reader(type, [](auto) { return true; }); };
    if (!is_read(left) || !is_read(right) ||
        !op_in_opfamily(equality, lookup_type_cache(left, TYPECACHE_HASH_OPFAMILY)->hash_opf))
        return false;
    return left != TEXTOID ||
           (OidIsValid(test->inputcollid) && get_collation_isdeterministic(test->inputcollid));
}

Membership::Membership(Program& program, ScalarArrayOpExpr* test, const Step& value,
                       const Constant& array)
    : RowByRow(program, BOOLOID),
      servers_test_(program.evaluator().compile(with_placeholder(test))),
      value_(value),
      array_(array),
      negated_(!test->useOr) {
    op_input_types(test->opno, &value_type_, &member_type_);
}

// Fills members_ and has_null_ from the array. Returns false if the array is NULL, has no non-NULL
// element, or has an element that we cannot read.
bool Membership::read_members() {
    if (array_.value().isnull) return false;
    ArrayType* array = DatumGetArrayTypeP(array_.value().value);
    int16 length = 0;
    bool by_value = false;
    char alignment = 0;
    get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
    Datum* values = nullptr;
    bool* nulls = nullptr;
    int count = 0;
    deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &values, &nulls,
                      &count);
    const std::span<Member> members = make_array<Member>(static_cast<size_t>(count));
    size_t size = 0;
    const bool all_read = with_reader(member_type_, [&]<class T>(T /*type*/) {
        for (int i = 0; i < count; ++i) {
            if (nulls[i]) continue;
            const Maybe<Member> member = member_of<T>(values[i]);
            if (!member) return false;
            members[size++] = *member;
        }
        return true;
    });
    pfree(values);
    members_ = members.first(size);
    has_null_ = size < members.size();
    std::ranges::sort(members_, {}, &Member::word);
    return all_read && size > 0;
}

inline bool Membership::has(Member value) const {
    const std::span<const Member> members = members_;
    size_t i = funnel::count_passing(members.first(members.size() - 1), [&](const Member& member) {
        return member.word < value.word;
    });
    if (value.bytes.data() == nullptr) return members[i].word == value.word;
    for (; i < members.size() && members[i].word == value.word; ++i) {
        if (members[i].bytes == value.bytes) return true;
    }
    return false;
}

void Membership::ask_server(Rows rows) {
    compute_each(rows, false, [&](Row row) {
        NullableDatum value = value_.result.at(row);
        if (value_.may_be_unpacked && !value.isnull) value.value = materialize_value(value.value);
        return program().evaluator().evaluate_for(servers_test_, value);
    });
}

void Membership::run(Rows rows) {
    MemoryContext context = context_.get(program().memory(), [&] {
        version_ = 0;
        return AllocSetContextCreate(CurrentMemoryContext, "multiselect list",
                                     ALLOCSET_SMALL_SIZES);
    });
    if (version_ != array_.version()) {
        MemoryContextReset(context);
        is_readable_ = in_context(context, [&] { return read_members(); });
        version_ = array_.version();
    }
    if (!is_readable_) return ask_server(rows);
    with_reader(value_type_, [&, input = value_.result, output = result]<class T>(T /*type*/) {
        for (const Row& row : rows) {
            if (input.nulls[row]) {
                output.nulls[row] = true;
            } else if (const Maybe<Member> value = member_of<T>(input.values[row])) {
                const bool found = has(*value);
                output.set(row, {BoolGetDatum(found != negated_), (!found & has_null_) != 0});
            } else {
                ask_server({&row, 1});
            }
        }
        return true;
    });
}

}  // namespace multiselect
