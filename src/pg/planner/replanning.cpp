#include "pg/planner/replanning.h"

extern "C" {
#include <nodes/plannodes.h>
#include <utils/inval.h>
#include <utils/syscache.h>
}

namespace multiselect {
namespace {

// The plan cache identifies the functions that a plan depends on by their syscache hash values. To
// mark a plan, we make it depend on this made-up value. If a real function has the same hash value,
// the only harm is some needless replanning.
constexpr uint32 kSettingsHash = 0x6d756c74;

void depend_on_hash(PlannerInfo* root, uint32 hash) {
    PlanInvalItem* item = makeNode(PlanInvalItem);
    item->cacheId = PROCOID;
    item->hashValue = hash;
    root->glob->invalItems = lappend(root->glob->invalItems, item);
}

// Returns whether the setting is being changed by a function's SET clause. The clause's GUC_SAVE
// entry is on top of the setting's stack both when the value is applied and when it is undone.
bool is_set_by_function(const char* name) {
    const config_generic* setting = find_setting(name);
    return setting != nullptr && setting->stack != nullptr && setting->stack->state == GUC_SAVE;
}

}  // namespace

const config_generic* find_setting(const char* name) {
#if PG_VERSION_NUM >= 160000
    return find_option(name, false, true, ERROR);
#else
    for (const config_generic* setting :
         std::span(get_guc_variables(), static_cast<size_t>(GetNumConfigOptions()))) {
        if (setting->name == std::string_view(name)) return setting;
    }
    return nullptr;
#endif
}

void depend_on_settings(PlannerInfo* root) {
    depend_on_hash(root, kSettingsHash);
}

void depend_on_function(PlannerInfo* root, Oid function) {
    depend_on_hash(root, GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(function)));
}

// A change by a function's SET clause is ignored. The function's queries are planned under that
// value anyway, and invalidating would make it plan them again at every call.
void replan_after_change(const char* setting) {
    if (!is_set_by_function(setting)) CallSyscacheCallbacks(PROCOID, kSettingsHash);
}

}  // namespace multiselect
