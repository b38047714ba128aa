// multiselect_status(): whether the extension is switched on for this connection.
#include "pg/status.h"

#include "pg/planner/accelerate.h"
#include "pg/planner/batch_paths.h"
#include "pg/planner/replanning.h"

extern "C" {
#include <executor/spi.h>
#include <funcapi.h>
#include <utils/builtins.h>
#include <utils/varlena.h>
}

namespace multiselect {

bool was_preloaded = false;

namespace {

// The default_version of multiselect.control.
constexpr const char* kLibraryVersion = "0.4.0";

struct Finding {
    const char* name;
    const char* value;
    bool is_ok;
    const char* hint;
};

bool names_our_library(const char* setting) {
    List* libraries = NIL;
    if (!SplitDirectoriesString(pstrdup(GetConfigOption(setting, false, false)), ',', &libraries))
        return false;
    return std::ranges::any_of(items_of<char>(libraries), [](std::string_view path) {
        path.remove_prefix(path.rfind('/') + 1);
        return path.substr(0, path.find('.')) == "multiselect";
    });
}

Finding library_item() {
    for (const char* setting :
         {"shared_preload_libraries", "session_preload_libraries", "local_preload_libraries"}) {
        if (!names_our_library(setting)) continue;
        if (was_preloaded) return {"library", setting, true, nullptr};
        return {"library", psprintf("%s, but set after this connection began", setting), false,
                "Make sure that the setting holds for new connections, and reconnect."};
    }
    return {
        "library", "not preloaded", false,
        "Add multiselect to session_preload_libraries or local_preload_libraries, and reconnect."};
}

Finding version_item() {
    MemoryContext caller = CurrentMemoryContext;
    SPI_connect();
    SPI_execute(
        "SELECT extversion FROM pg_catalog.pg_extension WHERE extname OPERATOR(pg_catalog.=) 'multiselect'",
        true, 1);
    const char* version = SPI_processed == 0
                              ? "none"
                              : MemoryContextStrdup(caller, SPI_getvalue(SPI_tuptable->vals[0],
                                                                         SPI_tuptable->tupdesc, 1));
    SPI_finish();
    if (version == std::string_view(kLibraryVersion)) return {"version", version, true, nullptr};
    return {"version", psprintf("%s, but the library is %s", version, kLibraryVersion), false,
            "Reconnect to load the installed library, and run ALTER EXTENSION multiselect UPDATE."};
}

Finding setting_item(const char* name, bool is_on) {
    const char* setting = psprintf("multiselect.%s", name);
    return {
        name,
        psprintf("%s (%s)", is_on ? "on" : "off", GucSource_Names[find_setting(setting)->source]),
        is_on, psprintf("Set %s to on.", setting)};
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_status) {
    using namespace multiselect;
    InitMaterializedSRF(fcinfo, 0);
    const auto* result = reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
    const Finding kernel{"kernel", GetConfigOption("multiselect.kernel", false, false), true,
                         nullptr};
    for (const Finding& item :
         {library_item(), version_item(), setting_item("accelerate", accelerate),
          setting_item("batch", use_batch_node), kernel}) {
        std::array<Datum, 4> values = {CStringGetTextDatum(item.name),
                                       CStringGetTextDatum(item.value), BoolGetDatum(item.is_ok),
                                       item.is_ok ? 0 : CStringGetTextDatum(item.hint)};
        std::array<bool, 4> nulls = {false, false, false, item.is_ok};
        tuplestore_putvalues(result->setResult, result->setDesc, values.data(), nulls.data());
    }
    return 0;
}
