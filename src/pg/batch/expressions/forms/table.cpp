// Collects the fast forms of all families into one table, sorted by the OID of the server's
// function, which find_form() searches.
#include "pg/batch/expressions/forms/form.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/pg_type.h>
#include <funcapi.h>
#include <utils/array.h>
}

namespace multiselect {
namespace {

std::span<const Form*> sort_forms() {
    const std::array families = {
        integer_forms(), float_forms(),    numeric_forms(), conversion_forms(), comparison_forms(),
        time_forms(),    calendar_forms(), json_forms(),    text_forms(),       bucket_forms()};
    size_t count = 0;
    for (const std::span<const Form> family : families) count += family.size();
    const std::span<const Form*> forms = make_array<const Form*>(count, TopMemoryContext);
    for (const std::span<const Form> family : families) {
        for (const Form& form : family) forms[--count] = &form;
    }
    std::ranges::sort(forms, {}, &Form::function);
    return forms;
}

std::span<const Form* const> all_forms() {
    static std::span<const Form*> forms;
    if (forms.empty()) forms = sort_forms();
    return forms;
}

}  // namespace

uint64 declined_rows = 0;

const Form* find_form(Oid function) {
    const auto found = std::ranges::lower_bound(all_forms(), function, {}, &Form::function);
    return found != all_forms().end() && (*found)->function == function
               ? *found
               : find_time_bucket_form(function);
}

}  // namespace multiselect

// The extension's SQL script does not declare the two functions below. They exist for the test that
// compares every form with the server, and test/server/forms/forms_test.h declares them.

// Returns (OUT functions oid[], OUT constant_arguments int[]): for each form in the table, the OID
// of its function and its Form::fixed_arguments.
SQL_FUNCTION(multiselect_fast_forms) {
    ArrayBuildState* functions = nullptr;
    ArrayBuildState* fixed = nullptr;
    for (const multiselect::Form* form : multiselect::all_forms()) {
        functions = accumArrayResult(functions, ObjectIdGetDatum(form->function), false, OIDOID,
                                     CurrentMemoryContext);
        fixed = accumArrayResult(fixed, Int32GetDatum(form->fixed_arguments), false, INT4OID,
                                 CurrentMemoryContext);
    }
    TupleDesc columns = nullptr;
    if (get_call_result_type(fcinfo, nullptr, &columns) != TYPEFUNC_COMPOSITE ||
        columns->natts != 2)
        elog(ERROR, "multiselect_fast_forms must return two arrays");
    std::array<Datum, 2> values = {makeArrayResult(functions, CurrentMemoryContext),
                                   makeArrayResult(fixed, CurrentMemoryContext)};
    std::array<bool, 2> nulls = {};
    return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values.data(), nulls.data()));
}

SQL_FUNCTION(multiselect_declined_rows) {
    static_cast<void>(fcinfo);
    PG_RETURN_INT64(static_cast<int64>(multiselect::declined_rows));
}
