// Tells users why a call was not accelerated, or a query level did not get the batch node: in a
// NOTICE while EXPLAIN plans the query, and in the server's log under multiselect.log_reasons.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// reasons.cpp has the words of each, and docs/not-faster.md explains it.
enum class Reason : uint8_t {
    // For a call.
    kVolatileCall,
    kNoStandIn,
    kRevoked,
    kSharesSort,
    kMayRunRemotely,
    kNoTable,
    // For a level.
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
    Oid function = InvalidOid;  // the volatile one, if that is the cause
};

extern bool log_reasons;

// A ProcessUtility hook, which tells us when the planner is working for EXPLAIN.
void install_explain_hook();

// Calls `plan`, which runs the planner, and then reports the reasons that were noted meanwhile.
void plan_and_report_reasons(const char* query_text, Callback<> plan);

void note_call_left_alone(const Aggref* call, Decline decline);

// Which of a level's paths wins is known only later. So the first reason noted for a level is
// reported when planning ends, unless a batch node has been made for it.
void note_level_declined(PlannerInfo* root, Decline decline);
void note_batch_node(const PlannerInfo* root);

}  // namespace multiselect
