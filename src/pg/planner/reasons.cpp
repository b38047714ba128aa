#include "pg/planner/reasons.h"

#include "pg/aggregates/own_objects.h"
#include "pg/planner/query_analysis.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <commands/prepare.h>
#include <tcop/utility.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

bool log_reasons = false;

namespace {

struct Words {
    const char* cause;
    const char* hint = nullptr;
};

Words words_for(Reason reason) {
    constexpr const char* kLabelIt =
        "Declare the function STABLE or IMMUTABLE if it is, or compute it in an earlier statement.";
    switch (reason) {
        case Reason::kVolatileCall:
            return {"its fraction, value or filter is volatile", kLabelIt};
        case Reason::kNoStandIn:
            return {"the extension is missing in this database, or too old",
                    "Run CREATE EXTENSION multiselect, or ALTER EXTENSION multiselect UPDATE."};
        case Reason::kRevoked:
            return {"EXECUTE on it or on its stand-in is revoked from PUBLIC",
                    "Grant it to PUBLIC again."};
        case Reason::kSharesSort:
            return {"it shares its sort with a call that is not accelerated"};
        case Reason::kMayRunRemotely:
            return {"a foreign server may compute it"};
        case Reason::kNoTable:
            return {"the query reads at most one row, from no table"};
        case Reason::kOrderOfCalls:
            return {"the result may depend on when a volatile function is called", kLabelIt};
        case Reason::kAnonymousRecord:
            return {"it reads a column of type record",
                    "Select the fields, or cast the row to a named type."};
        case Reason::kUnhashableKey:
            return {"a grouping key cannot be hashed",
                    "Cast the key to a type that can, such as numeric or text."};
        case Reason::kHashingDisabled:
            return {"enable_hashagg is off", "Set enable_hashagg to on."};
        case Reason::kGroupedByOthers:
            return {"a foreign server or another extension can do the grouping"};
        case Reason::kSmallPartitions:
            return {"small partitions are aggregated one by one",
                    "Set enable_partitionwise_aggregate to off."};
        case Reason::kFirstGroups:
            return {"a sorted plan computes only the groups that the LIMIT fetches"};
        case Reason::kOrderedInput:
            return {"a plan over input that is in order already costs less"};
        case Reason::kVolatileInSets:
            return {"its grouping sets have a volatile argument", kLabelIt};
        case Reason::kTooManyGroups:
            return {"its grouping sets are expected to have more groups than the input has rows",
                    "Run ANALYZE if that is not so, or raise work_mem."};
    }
    pg_unreachable();
}

struct Note {
    const PlannerInfo* level;  // null if the note is about a call that is not accelerated
    const char* call;          // the aggregate's name; null once note_batch_node withdraws the note
    Decline decline;
};

// Collects the notes of one run of the planner whose reasons will be reported. Runs nest when the
// planner evaluates a function that runs a query.
struct Listener {
    MemoryContext context;
    List* notes = NIL;
};

ProcessUtility_hook_type previous_utility = nullptr;
Listener* listener = nullptr;
// The text of the statement that EXPLAIN is working on. The planner receives this same pointer for
// that statement, and a different one for any query that a function runs meanwhile. So comparing
// pointers tells the two apart.
const char* explained_text = nullptr;

// Returns the name to report. For a stand-in (accelerate.h), that is the name of the built-in that
// the user wrote.
const char* name_of(const Aggref* call) {
    constexpr std::string_view kPrefix = "multiselect_";
    const char* name = get_func_name(call->aggfnoid);
    const bool is_stand_in =
        call->aggkind == AGGKIND_ORDERED_SET && std::string_view(name).starts_with(kPrefix);
    return is_stand_in ? name + kPrefix.size() : name;
}

Note* note_of(const PlannerInfo* level) {
    const std::span<Note* const> notes = items_of<Note>(listener->notes);
    const auto found = std::ranges::find(notes, level, &Note::level);
    return found != notes.end() ? *found : nullptr;
}

void add_note(const PlannerInfo* level, const Aggref* call, Decline decline) {
    in_context(listener->context, [&] {
        listener->notes = lappend(
            listener->notes, make<Note>(CurrentMemoryContext, Note{level, name_of(call), decline}));
    });
}

void report(const List* notes, bool to_client) {
    List* said = NIL;
    for (const Note* note : items_of<Note>(notes)) {
        if (note->call == nullptr) continue;
        const Words words = words_for(note->decline.reason);
        const Oid function = note->decline.function;
        char* message = psprintf(
            "multiselect: %s() %s, because %s%s", note->call,
            note->level == nullptr ? "is not accelerated" : "runs without the batch node",
            words.cause, OidIsValid(function) ? psprintf(": %s()", get_func_name(function)) : "");
        if (std::ranges::count(items_of<char>(said), std::string_view(message)) > 0) continue;
        said = lappend(said, message);
        for (const int level : {NOTICE, LOG_SERVER_ONLY}) {
            if (level == NOTICE ? !to_client : !log_reasons) continue;
            ereport(level, errmsg_internal("%s", message),
                    words.hint != nullptr ? errhint("%s", words.hint) : 0);
        }
    }
}

// Returns the query text that the planner will receive for `statement`. That is `text`, except
// under EXPLAIN EXECUTE: a prepared statement is planned with its own text.
const char* text_to_plan(Node* statement, const char* text) {
    if (statement == nullptr) return text;
    if (IsA(statement, Query)) return text_to_plan(castNode(Query, statement)->utilityStmt, text);
    if (IsA(statement, CreateTableAsStmt))
        return text_to_plan(castNode(CreateTableAsStmt, statement)->query, text);
    const PreparedStatement* prepared =
        IsA(statement, ExecuteStmt)
            ? FetchPreparedStatement(castNode(ExecuteStmt, statement)->name, false)
            : nullptr;
    return prepared != nullptr ? prepared->plansource->query_string : text;
}

void watch_for_explain(PlannedStmt* statement, const char* text, bool read_only,
                       ProcessUtilityContext context, ParamListInfo parameters,
                       QueryEnvironment* environment, DestReceiver* receiver,
                       QueryCompletion* completion) {
    const auto run = [&] {
        (previous_utility != nullptr ? previous_utility : standard_ProcessUtility)(
            statement, text, read_only, context, parameters, environment, receiver, completion);
    };
    if (!IsA(statement->utilityStmt, ExplainStmt)) return run();
    with_value(explained_text,
               text_to_plan(castNode(ExplainStmt, statement->utilityStmt)->query, text), run);
}

}  // namespace

void install_explain_hook() {
    previous_utility = std::exchange(ProcessUtility_hook, watch_for_explain);
}

void plan_and_report_reasons(const char* query_text, Callback<> plan) {
    const bool is_explained = query_text != nullptr && query_text == explained_text;
    const bool is_wanted = is_explained || log_reasons;
    if (!is_wanted && listener == nullptr) return plan();
    Listener own{CurrentMemoryContext};
    with_value(listener, is_wanted ? &own : nullptr, plan);
    report(own.notes, is_explained);
}

void note_call_left_alone(const Aggref* call, Decline decline) {
    if (listener != nullptr) add_note(nullptr, call, decline);
}

void note_level_declined(PlannerInfo* root, Decline decline) {
    if (listener == nullptr || note_of(root) != nullptr) return;
    for (const AggInfo* aggregate : items_of<AggInfo>(root->agginfos)) {
        if (is_own_function(state_of(root, aggregate)->transfn_oid))
            return add_note(root, call_of(aggregate), decline);
    }
}

void note_batch_node(const PlannerInfo* root) {
    if (Note* note = listener != nullptr ? note_of(root) : nullptr) note->call = nullptr;
}

}  // namespace multiselect
