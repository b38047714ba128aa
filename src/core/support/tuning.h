// The tuning constants of the core. None changes an answer, and none describes a cache.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace funnel::tuning {

constexpr size_t kKiB = 1024;
constexpr size_t kMiB = 1024 * kKiB;

// --- Kernels

// A kernel may write this many values past a buffer's limit, so that it checks for room once per
// four vectors (of up to 16 lanes).
constexpr size_t kSlack = 64;
// How far ahead a split asks for its input. The hardware alone is slow to follow a chain of blocks.
constexpr size_t kPrefetchBytes = 2 * kKiB;
// The most that sort_small takes: the vectors that fit in registers, or as many values as insertion
// sorts without wasting comparisons.
constexpr size_t kSmallVectors = 16;
constexpr size_t kScalarSmall = 16;
constexpr size_t kVectorBytes = 64;
template <class Value>
constexpr size_t kLargestSmall = std::max(kScalarSmall,
                                          kVectorBytes / sizeof(Value) * kSmallVectors);

// --- The base case

// It takes the square of what sort_small takes, up to this. Two such arrays are on the stack.
template <class Value>
constexpr size_t kLargestBaseCase = 16 * kKiB / sizeof(Value);
constexpr int64_t kLeastBaseCase = kScalarSmall * kScalarSmall;
// After this many splits it sorts what is left, which bounds the harm of bad pivots.
constexpr int kBaseCaseDepth = 7;

// --- Chains and funnels

// Blocks hold about sqrt(n) values, which a tall cache makes at least a cache line. Below
// kLongBlock the kernel calls cost more than the values; only small inputs go down to kShortBlock,
// as each chain wastes up to a block.
constexpr size_t kLongBlock = 512;
constexpr size_t kShortBlock = 128;
// An array that is shorter than a block is copied instead of adopted. So blocks stop here, short of
// 64 kB of keys, until that is a quarter of sqrt(n).
constexpr size_t kAdoptableBlock = 8000;
// Where the paper gives a funnel buffer k values, ours has this many times as much.
constexpr size_t kBufferScale = 8;
// A merge slows down where its input ends, so a merger's buffers get up to this much more.
constexpr size_t kMergeBufferExtra = 1024;
// A merger polls for interrupts at least once for this many values of output.
constexpr size_t kMergeStep = 1024;
// A partitioner takes this many values through this many levels at a time, so that even the last
// level has runs that are worth a kernel's call.
constexpr size_t kSplitBatch = 2048;
constexpr size_t kUnbufferedHeight = 5;
// MultiPartition samples one value in kPivotStride * sqrt(gap) for its first pivots.
constexpr double kPivotStride = 2;

// --- Select

// Sampled pivots need 1.5 n of partitioning. After this many n, median of medians takes over.
constexpr int64_t kSelectPatience = 4;
// Standard deviations between a sampled pivot and the rank. A miss costs only one more round.
constexpr double kSelectMargin = 2;
// Groups for median of medians: as cheap in comparisons as the textbook's 5, in a third of the
// memory.
constexpr size_t kMedianGroup = 15;

// --- Selection past memory

// One stored value in this many joins the sample. Prime, so that few periodic inputs resonate.
constexpr int64_t kSampleStride = 251;
// With fewer values in it, the stored sample is not used.
constexpr int64_t kLeastStoredSample = 16;
// Standard deviations kept on each side of a rank. A miss costs three passes, so it must be rare.
constexpr double kKeepMargin = 4.0;
// Buckets are planned at this share of what fits in memory, as the sample only estimates them.
constexpr double kPieceFill = 0.7;
// Values that a bucket gathers before it is counted or stored.
constexpr size_t kBucketBuffer = 256;
// With more buckets, each one's share of the write buffers makes for small scattered reads.
constexpr size_t kMostBuckets = 256;
// Values that a memory-sized piece contributes to the guaranteed sample. Each pivot's rank is then
// known to within a few times N / kPieceQuantiles.
constexpr int64_t kPieceQuantiles = 32;
// This many values count as fitting in memory however long they are, or no pass could shrink them.
constexpr int64_t kFewestInMemory = 8;
// Holds a partitioner with 16 buckets, or a piece of a thousand keys with 32 ranks.
constexpr size_t kLeastArena = 384 * kKiB;

// --- The index over a window frame

// Shifting half a node costs about as much as descending one more level.
constexpr size_t kIndexNodeBytes = 512;
// Nodes further below the root are asked for ahead, for this many values at a time.
constexpr int kIndexLevelsInCache = 2;
constexpr size_t kPrefetchedPaths = 16;

}  // namespace funnel::tuning
