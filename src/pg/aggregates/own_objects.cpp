#include "pg/aggregates/own_objects.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/dependency.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_proc.h>
#include <commands/extension.h>
#include <utils/builtins.h>
#include <utils/catcache.h>
#include <utils/lsyscache.h>
#include <utils/regproc.h>
#include <utils/syscache.h>
}

namespace multiselect {
namespace {

constexpr const char* kExtension = "multiselect";

struct SupportFunctions {
    int own = 0;
    int foreign = 0;
};

SupportFunctions count_support_functions(Oid aggregate) {
    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
    if (!HeapTupleIsValid(tuple)) return {};
    const auto* form = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple));
    SupportFunctions count;
    for (const Oid function :
         {form->aggtransfn, form->aggfinalfn, form->aggcombinefn, form->aggserialfn,
          form->aggdeserialfn, form->aggmtransfn, form->aggminvtransfn, form->aggmfinalfn}) {
        if (OidIsValid(function)) ++(is_own_function(function) ? count.own : count.foreign);
    }
    ReleaseSysCache(tuple);
    return count;
}

}  // namespace

// Judged by the name of its C symbol, because the same library may be named by several paths.
bool is_own_function(Oid function) {
    if (function < FirstNormalObjectId) return false;
    char* library = nullptr;
    char* symbol = nullptr;
    fmgr_symbol(function, &library, &symbol);
    return library != nullptr && std::string_view(symbol).starts_with("multiselect_");
}

bool is_own_aggregate(Oid aggregate) {
    if (aggregate < FirstNormalObjectId) return false;
    const auto [own, foreign] = count_support_functions(aggregate);
    return own > 0 && foreign == 0;
}

void refuse_mixed_aggregate(Oid aggregate) {
    const auto [own, foreign] = count_support_functions(aggregate);
    if (own > 0 && foreign > 0) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("aggregate %s mixes support functions of multiselect with others",
                       format_procedure(aggregate)));
    }
}

Oid find_own_aggregate(const char* name, Oid model) {
    const Oid extension = get_extension_oid(kExtension, true);
    if (!OidIsValid(extension)) return InvalidOid;
    Oid* arguments = nullptr;
    int argument_count = 0;
    get_func_signature(model, &arguments, &argument_count);

    Oid found = InvalidOid;
    CatCList* candidates =
        SearchSysCacheList2(PROCNAMEARGSNSP, CStringGetDatum(name),
                            PointerGetDatum(buildoidvector(arguments, argument_count)));
    for (int i = 0; i < candidates->n_members; ++i) {
        const Oid candidate =
            reinterpret_cast<Form_pg_proc>(GETSTRUCT(&candidates->members[i]->tuple))->oid;
        if (getExtensionOfObject(ProcedureRelationId, candidate) != extension) continue;
        // The extension's owner may add any aggregate to it, but only a superuser can build one
        // from our functions.
        if (is_own_aggregate(candidate)) found = candidate;
    }
    ReleaseSysCacheList(candidates);
    return found;
}

}  // namespace multiselect
