// Casts between the tallies of numbers.
#include "pg/tally/tally.h"

extern "C" {
#include <utils/fmgrprotos.h>
}

namespace multiselect {
namespace {

// None of the server's casts between numbers reverses their order, so the values still rise.
Datum cast(Datum tally, TallyKind kind, PGFunction cast_value) {
    TallyReader reader(tally);
    TallyWriter writer(TallyElement::of(kind));
    MemoryContext scratch_context =
        AllocSetContextCreate(CurrentMemoryContext, "multiselect cast", ALLOCSET_DEFAULT_SIZES);
    while (reader.next()) {
        writer.add(in_context(scratch_context,
                              [&] { return DirectFunctionCall1(cast_value, reader.value()); }),
                   reader.count());
        MemoryContextReset(scratch_context);
    }
    MemoryContextDelete(scratch_context);
    return writer.finish();
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_tally_bigint_to_float8) {
    return multiselect::cast(PG_GETARG_DATUM(0), multiselect::TallyKind::kFloat8, i8tod);
}

SQL_FUNCTION(multiselect_tally_bigint_to_numeric) {
    return multiselect::cast(PG_GETARG_DATUM(0), multiselect::TallyKind::kNumeric, int8_numeric);
}

SQL_FUNCTION(multiselect_tally_float8_to_bigint) {
    return multiselect::cast(PG_GETARG_DATUM(0), multiselect::TallyKind::kBigint, dtoi8);
}

SQL_FUNCTION(multiselect_tally_float8_to_numeric) {
    return multiselect::cast(PG_GETARG_DATUM(0), multiselect::TallyKind::kNumeric, float8_numeric);
}

SQL_FUNCTION(multiselect_tally_numeric_to_bigint) {
    return multiselect::cast(PG_GETARG_DATUM(0), multiselect::TallyKind::kBigint, numeric_int8);
}

SQL_FUNCTION(multiselect_tally_numeric_to_float8) {
    return multiselect::cast(PG_GETARG_DATUM(0), multiselect::TallyKind::kFloat8, numeric_float8);
}
