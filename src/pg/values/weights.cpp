#include "pg/values/weights.h"

#include "pg/values/finite.h"

extern "C" {
#include <utils/builtins.h>
#include <utils/fmgrprotos.h>
#include <utils/lsyscache.h>
#include <utils/numeric.h>
}

namespace multiselect {

Weighting weighting_of(Oid type) {
    if (type == INT2OID || type == INT4OID || type == INT8OID) return Weighting::kInteger;
    if (type == FLOAT4OID || type == FLOAT8OID) return Weighting::kFloat;
    if (type != NUMERICOID) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("weights cannot be of type %s", format_type_be(type)));
    }
    return Weighting::kNumeric;
}

void report_bad_weight(Datum weight, Oid type) {
    Oid output = InvalidOid;
    bool is_varlena = false;
    getTypeOutputInfo(type, &output, &is_varlena);
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("weight %s is negative or not finite", OidOutputFunctionCall(output, weight)),
            errhint("To skip a row, give it a weight of 0 or NULL."));
    pg_unreachable();
}

Datum read_numeric_weight(Datum weight) {
    Numeric number = DatumGetNumeric(weight);
    const int sign = DatumGetInt32(DirectFunctionCall2(numeric_cmp, NumericGetDatum(number),
                                                       NumericGetDatum(int64_to_numeric(0))));
    if (sign < 0 || !is_finite_numeric(NumericGetDatum(number)))
        report_bad_weight(weight, NUMERICOID);
    return sign == 0 ? 0 : NumericGetDatum(number);
}

void append_weight(Record* record, Weighting weighting, Datum weight) {
    std::byte* room = reinterpret_cast<std::byte*>(record) + record->size;
    const size_t bytes = weight_bytes(weighting, weight);
    const size_t before_word = bytes - sizeof(Datum);
    if (weighting == Weighting::kNumeric) {
        std::memset(room, 0, before_word);
        std::memcpy(room, DatumGetPointer(weight), VARSIZE(DatumGetPointer(weight)));
        weight = before_word;
    }
    std::memcpy(room + before_word, &weight, sizeof(weight));
    record->size += static_cast<uint32>(bytes);
}

}  // namespace multiselect
