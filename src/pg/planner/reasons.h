// Tells users why a call was not accelerated, or why a query level did not get the batch node. The
// other files of this folder *note* reasons while the planner runs. When it has finished, the
// reasons are reported as a NOTICE if the query is being explained, and in the server's log if
// multiselect.log_reasons is on.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// words_for in reasons.cpp has the message for each reason, and docs/not-faster.md explains it.
enum class Reason : uint8_t {
    // Why a call is not accelerated.
    kVolatileCall,
    kNoStandIn,
    kRevoked,
    kSharesSort,
    kMayRunRemotely,
    kNoTable,
    // Why a query level does not get the batch node.
    kOrderOfCalls,
    kAnonymousRecord,
    kUnhashableKey,
    kHashingDisabled,
    kGroupedByOthers,
    kSmallPartitions,
    kFirstGroups,
    kOrderedInput,
    kVolatileInSets,
    kTooManyGroups,
};

struct Decline {
    Reason reason;
    Oid function = InvalidOid;  // the volatile function, if one is the cause
};

// The setting multiselect.log_reasons.
extern bool log_reasons;

// Installs a ProcessUtility_hook, which tells us when the planner is working for EXPLAIN.
void install_explain_hook();

// Calls `plan`, which runs the planner, and then reports the reasons that were noted meanwhile.
void plan_and_report_reasons(const char* query_text, Callback<> plan);

// Notes why `call` is not accelerated.
void note_call_left_alone(const Aggref* call, Decline decline);

// Which of a level's paths wins is known only later. So the first reason that note_level_declined
// gets for a level is reported when planning ends, unless note_batch_node has said by then that the
// level has a batch node after all.
void note_level_declined(PlannerInfo* root, Decline decline);
void note_batch_node(const PlannerInfo* root);

}  // namespace multiselect
