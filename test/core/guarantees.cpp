// Compile-time checks of the core's two promises. The core's tests are built without PostgreSQL's
// include path, so the build fails if a core header comes to need it.
#include <functional>
#include <type_traits>

#include "core/external/external_select.h"
#include "core/external/weighted_goal.h"
#include "core/support/exact_sum.h"
#include "core/window/rank_index.h"

namespace funnel {
namespace {

// A longjmp runs no destructors, so whatever the core keeps on the stack must need none.
template <class... Types>
constexpr bool kSurviveLongjmp = (std::is_trivially_destructible_v<Types> && ...);

using Order = IntegerOrder<int64_t>;
using RoomInBucket = Cursor<int64_t>& (*)(size_t);
using Scale = CountingScale<Rank (*)(int64_t)>;
struct Nodes {};

static_assert(
    kSurviveLongjmp<Arena, Ranks, Report<int64_t>, Order, ComparatorOrder<int, std::less<>>,
                    BlockPool<int64_t>, Chain<int64_t>, Cut<int64_t>, Selector<Order>,
                    Partitioner<Order, RoomInBucket>, Partition<int64_t>, MultiPartition<Order>,
                    ThreeWay<int64_t>, BaseCase<Order>, Merger<Order>, Funnelselect<Order>,
                    PassPlan<Order>, ExternalSelect<Order>, RankIndex<int64_t, std::less<>, Nodes>,
                    std::optional<int64_t>, ExactSum, WeightTargets<Scale>,
                    WeightedGoal<Order, Scale>::InMemory>);

}  // namespace
}  // namespace funnel
