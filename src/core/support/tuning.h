// The tuning constants of the core. None changes an answer, and none describes a cache.
#pragma once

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
// The base case, sorted directly. A sorting network beats another round of Select up to this many
// vectors; insertion, which spends real comparisons, only up to kScalarSmall values.
constexpr size_t kSmallVectors = 16;
constexpr size_t kScalarSmall = 16;
constexpr size_t kLargestSmall = 16 * kSmallVectors;

// --- Chains and funnels

// Blocks hold about sqrt(n) values, which a tall cache makes at least a cache line. Below
// kLongBlock the kernel calls cost more than the values; only small inputs go down to kShortBlock,
// as each chain wastes up to a block.
constexpr size_t kLongBlock = 512;
constexpr size_t kShortBlock = 128;
// Where the paper gives a funnel buffer k values, ours has kBufferBase + kBufferScale * k, so that
// even the smallest feeds a vector kernel a long run.
constexpr size_t kBufferBase = 256;
constexpr size_t kBufferScale = 8;

// --- Select

// Sampled pivots need 1.5 n of partitioning. After this many n, median of medians takes over.
constexpr int64_t kSelectPatience = 4;
// Standard deviations between a sampled pivot and the rank. A miss costs only one more round.
constexpr double kSelectMargin = 1.5;
// Groups for median of medians: as cheap in comparisons as the textbook's 5, in a third of the
// memory.
constexpr size_t kMedianGroup = 15;

// --- Selection past memory

// One stored value in this many joins the sample. Prime, so that few periodic inputs resonate.
constexpr int64_t kSampleStride = 251;
// Standard deviations kept on each side of a rank. A miss costs three passes, so it must be rare.
constexpr double kKeepMargin = 4.0;
// Buckets are planned at this share of what fits in memory, as the sample only estimates them.
constexpr double kPieceFill = 0.7;
// With more buckets, each one's share of the write buffers makes for small scattered reads.
constexpr size_t kMostBuckets = 256;
// Values that a memory-sized piece contributes to the guaranteed sample. Each pivot's rank is then
// known to within a few times N / kPieceQuantiles.
constexpr int64_t kPieceQuantiles = 32;
// This many values count as fitting in memory however long they are, or no pass could shrink them.
constexpr int64_t kFewestInMemory = 8;
// Holds a piece of some thousands of keys and a partitioner with 16 buckets.
constexpr size_t kLeastArena = 384 * kKiB;

// --- The index over a window frame

// Shifting half a node costs about as much as descending one more level.
constexpr size_t kIndexNodeBytes = 512;

}  // namespace funnel::tuning
