// The tuning constants of the extension. None changes an answer.
#pragma once

#include "core/support/tuning.h"

namespace multiselect::tuning {

using namespace funnel::tuning;

// --- Storage and selection

// The share of a node's budget for collected values. The rest is always there for selection.
constexpr double kCollectShare = 0.8125;
// A budget has at least this much for each aggregate, or a node with very many would spill them all
// for every row.
constexpr size_t kLeastPerStore = 8 * kKiB;
// The states of hashed groups get up to this much beside the hash table.
constexpr size_t kMostHeaderMemory = 8 * kMiB;
// What HashAggregate takes for a group with a short key, apart from its states.
constexpr size_t kHashedGroupBytes = 128;
// Selection never gets less, whatever work_mem is: the arena, and buffers for its buckets.
constexpr size_t kLeastSelectionMemory = 2 * kLeastArena;
// A group's first segment keeps tiny groups tiny. The largest stays in cache while it is written
// or read, and makes the system call's cost vanish.
constexpr size_t kFirstSegment = 32;
constexpr size_t kLargestSegment = 64 * kKiB;
// Slabs double. The first fits the block that a memory context keeps across resets; the largest
// bounds what is reserved and unused.
constexpr size_t kFirstSlab = kKiB;
constexpr size_t kLargestSlab = 32 * kMiB;
// First-touch faults on 4 kB pages cost several times the selection, so allocations that span
// pages of this size ask for them. Values that have filled this much go on in whole ones.
constexpr size_t kHugePage = 2 * kMiB;
constexpr size_t kMostOnSmallPages = 256 * kKiB;
// A partial state travels inside its row up to work_mem / kInlineDivisor, within these bounds, and
// by file beyond: the executor holds a dozen such rows per worker at a time.
constexpr size_t kInlineDivisor = 32;
constexpr size_t kLeastInline = 8 * kKiB;
constexpr size_t kMostInline = 16 * kMiB;
// One that is all in a file already stays there from this size on.
constexpr size_t kLeastLeftInFile = 2 * kKiB;
// Records that tie on a winning key are copied aside if they fit in this part of the memory, which
// saves a pass over all records.
constexpr size_t kTiesDivisor = 8;
// A collation's sort key costs as much as five to ten comparisons. Up to this many entries in a
// request, selection needs fewer per value.
constexpr size_t kMostEntriesWithoutSortKeys = 8;
// A group's segments stay below this part of its fair share of the budget, or the half-empty ones
// would spend it.
constexpr size_t kSegmentsPerShare = 4;
// Small extents are read ahead for this many spills, this much at a time. A stream may skip the
// samples between two groups' values.
constexpr size_t kReadStreams = 64;
constexpr size_t kReadAheadBytes = 32 * kKiB;
constexpr size_t kLargestStreamGap = 512;
// Keys or records handed to the core at a time, from a buffer on the stack.
constexpr size_t kScanBatch = 2048;
// A frame that grew by at least 1 / kReselectGrowth of its size has paid for a fresh selection.
constexpr int64_t kReselectGrowth = 8;

// --- Repeated values

// A collection's first values are not looked for, which spares tiny groups the table.
constexpr int64_t kLeastValuesForRepeats = 16;
// The table that finds repeats as they arrive grows to this size before it has found any.
constexpr size_t kFirstRepeatSlots = 128;
constexpr size_t kRepeatSlotsOnTrust = 8192;
// Once it is full, a hit must come every so many looks, or the next values go unexamined.
constexpr size_t kLooksPerReview = 512;
constexpr size_t kLooksPerHit = 4;
constexpr size_t kSkippedPerLook = 15;
// A longer record is not looked for.
constexpr size_t kLongestRepeatedRecord = 512;
// Different values that do not fit in one set are divided among up to this many runs. A set is
// emptied in one go, which must not delay a cancel.
constexpr size_t kMostHashRuns = 64;
constexpr size_t kMostSetSlots = size_t{1} << 23;
constexpr size_t kPrefetchedSlots = 32;

// --- The batch node

// What the planner is told that the node costs, as a share of the Agg node that it replaces.
constexpr double kBatchCostShare = 0.5;
// Setting up a node for a partition costs what batches save on about this many rows.
constexpr double kLeastPartitionRows = 1000;
// Under a LIMIT, the node is sure to beat a sort if the groups have at least this many rows each.
constexpr double kLeastRowsPerLimitedGroup = 50;
// In units of cpu_tuple_cost: what finding a row's page among the buffers costs if the row before
// was elsewhere, and what the server's nodes spend on a row beyond what batches do.
constexpr double kBufferLookupCost = 25;
constexpr double kRowByRowCost = 10;
// A scan of fewer rows keeps the planner's price, as working out a better one would take too long.
constexpr double kLeastRepricedRows = 1000;
// An index counts as being in the table's order if at most this share of its rows is out of it. Its
// scan then costs this share of a scan through its bitmap.
constexpr double kMostScatteredInOrder = 0.02;
constexpr double kOrderedIndexShare = 0.75;
// An index that serves more quals than the planner's choice is offered if it would fetch at most
// this share of the rows.
constexpr double kMostNarrowerShare = 0.5;
// A scan, and the node itself, each take this much for their columns, and this much for the values
// that they compute.
constexpr size_t kMostColumnBytes = 128 * kKiB;
constexpr size_t kMostValueBytes = 128 * kKiB;
// An expression of more nodes goes to the server's interpreter whole. Its steps would need so many
// columns that a slice had only a handful of rows.
constexpr int kMostExpressionNodes = 1000;
// An expression is compared with at most this many earlier ones, in search of a step to share.
constexpr int kMostComparedExpressions = 8;
// The input returns at most this many of the expressions that it computes anyway. The planner
// compares each with every part of the aggregates' arguments.
constexpr size_t kMostSharedParts = 32;
// With more partitions, each gives its buffers back after a scan.
constexpr int kMostLastingScans = 32;
// A batch of another node's rows has room for copies of this many bytes. It rather pins the page of
// a long value.
constexpr size_t kCopiedValueBytes = 32 * kKiB;
constexpr size_t kLongestCopiedValue = 256;
// A batch lies on at most this many pages. The server keeps a process's further pins in a hash
// table.
constexpr size_t kMostPinnedPages = 8;
// What is reserved for a state of type internal, such as that of avg(numeric) with its digits.
constexpr size_t kInternalStateBytes = 256;
constexpr size_t kFirstGroupSlots = 64;
// This many grouping sets share one computation of the aggregates' arguments.
constexpr size_t kSetsAtOnce = 16;
// Below this many, adding zeros to a sum's state one by one is quicker than doubling them.
constexpr int64_t kZerosBeforeDoubling = 8;
// A lookup join is tried unless its table is expected to take this many times the memory limit.
constexpr double kMostExpectedLookupShare = 2;
// Its table remembers this many of its latest values, so as to keep one copy of those that repeat.
constexpr size_t kRecentLookupValues = 256;
// With more groups or keys, their memory is asked for before it is needed.
constexpr size_t kGroupsInCache = 2048;
// Rows that wait for room are divided among this many tapes, with a buffer of one block each.
constexpr size_t kDeferredTapes = 64;
// The server's answers for this many days, or other periods, are kept for their later rows: 11
// years in any order. All of them are dropped when they take this much memory.
constexpr size_t kMostSharedAnswers = 4096;
constexpr size_t kMostAnswerBytes = 256 * kKiB;
// An index scan checks this many rows one by one before it reads ahead, and this many after a dead
// row. From there, a stage of row pointers grows with the live rows that came before it.
constexpr size_t kCheckedAtOnceFirst = 32;
constexpr size_t kCheckedAtOnceAfterDeadRow = 1024;
constexpr size_t kFirstStageRows = 32;
constexpr size_t kLiveRowsPerStagedRow = 8;
// After a page that was in no buffer, this many neighbouring pages are left to the system's own
// read-ahead.
constexpr size_t kUnaskedPages = 64;
// Of each row on the next page, this much is asked for before it is needed.
constexpr size_t kMostPrefetchedRowBytes = 256;
// This many cache lines are prefetched before each step of a batch; see batch/prefetch_queue.h.
constexpr size_t kPrefetchedLines = 12;
// Reading this many index entries takes about as long as such a step.
constexpr size_t kEntriesPerPrefetch = 4;

// --- Tallies

// A tally is built from pieces of at most this many values, so that counting one does not delay a
// cancel.
constexpr size_t kMostTallyPiece = size_t{1} << 23;
// Entries that are read at a time, into buffers on the stack.
constexpr size_t kTallyBatch = 256;
// The widest range of keys that is counted and not sorted. The counts stay in the cache.
constexpr size_t kMostCountedKeys = size_t{1} << 16;

}  // namespace multiselect::tuning
