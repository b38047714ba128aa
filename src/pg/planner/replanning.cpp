#include "pg/planner/replanning.h"

extern "C" {
#include <nodes/plannodes.h>
#include <utils/inval.h>
#include <utils/syscache.h>
}

namespace multiselect {
namespace {

// The plan cache knows a plan's functions by their hash values. Marked plans depend on a function
// that does not exist; if a real one has this value, they are only planned once more.
constexpr uint32 kSettingsHash = 0x6d756c74;

void depend_on_hash(PlannerInfo* root, uint32 hash) {
    PlanInvalItem* item = makeNode(PlanInvalItem);
    item->cacheId = PROCOID;
    item->hashValue = hash;
    root->glob->invalItems = lappend(root->glob->invalItems, item);
}

// A function's SET clause has its entry on the setting's stack both when it is applied and when it
// is undone.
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

// A function with a SET clause plans its own queries under that value anyway, and would otherwise
// plan them again at every call.
void replan_after_change(const char* setting) {
    if (!is_set_by_function(setting)) CallSyscacheCallbacks(PROCOID, kSettingsHash);
}

}  // namespace multiselect
