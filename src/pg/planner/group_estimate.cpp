#include "pg/planner/group_estimate.h"

#include "pg/batch/expressions/expression_index.h"
#include "pg/batch/expressions/forms/calendar.h"
#include "pg/batch/timescaledb.h"
#include "pg/batch/versions.h"
#include "pg/planner/column_range.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
}

namespace multiselect {
namespace {

// Upper limits on the results of an expression. We start from a column's range, and work outwards
// through the functions that are applied to it.
struct Spread {
    double values = kUnknown;  // the number of distinct results
    double range = kUnknown;   // the greatest minus the least, as in column_range.h

    Spread in_buckets(double width) const {
        return {width > 0 ? std::min(values, range / width + 1) : values, range};
    }
    Spread scaled(double factor) const {
        return {values, factor > 0 && factor < kUnknown ? range * factor : kUnknown};
    }
    Spread within(double limit) const { return {values, std::min(range, limit)}; }
    Spread without_range() const { return {values, kUnknown}; }
};

// A unit of date_trunc, or a field of extract.
struct Unit {
    int unit;
    double seconds;
    double cycle;  // how many values extract can return for it, such as 24 for the hour
};

constexpr double kYear = DAYS_PER_YEAR * SECS_PER_DAY;
constexpr Unit kUnits[] = {
    {DTK_MILLISEC, 1e-3, kUnknown},       {DTK_SECOND, 1, kUnknown},
    {DTK_MINUTE, SECS_PER_MINUTE, 60},    {DTK_HOUR, SECS_PER_HOUR, 24},
    {DTK_DAY, SECS_PER_DAY, 31},          {DTK_DOW, SECS_PER_DAY, 7},
    {DTK_ISODOW, SECS_PER_DAY, 7},        {DTK_DOY, SECS_PER_DAY, 366},
    {DTK_WEEK, 7 * SECS_PER_DAY, 53},     {DTK_MONTH, kYear / 12, 12},
    {DTK_QUARTER, kYear / 4, 4},          {DTK_YEAR, kYear, kUnknown},
    {DTK_ISOYEAR, kYear, kUnknown},       {DTK_DECADE, 10 * kYear, kUnknown},
    {DTK_CENTURY, 100 * kYear, kUnknown}, {DTK_MILLENNIUM, 1000 * kYear, kUnknown},
};

// A FuncExpr or an OpExpr. We use only arguments that are already a Const. Evaluating any other
// could raise an error that the query itself would never reach.
struct Call {
    Oid function;
    std::string_view name;  // empty unless the function or operator is built in
    std::span<Node* const> arguments;

    static std::optional<Call> of(Node* node) {
        if (!IsA(node, FuncExpr) && !IsA(node, OpExpr)) return std::nullopt;
        if (IsA(node, OpExpr)) set_opfuncid(castNode(OpExpr, node));
        const auto* function = reinterpret_cast<FuncExpr*>(node);
        const auto* operation = reinterpret_cast<OpExpr*>(node);
        Call call = IsA(node, OpExpr)
                        ? Call{operation->opfuncid, {}, items_of<Node>(operation->args)}
                        : Call{function->funcid, {}, items_of<Node>(function->args)};
        if (call.function < FirstGenbkiObjectId) {
            call.name =
                IsA(node, OpExpr) ? get_opname(operation->opno) : get_func_name(call.function);
        }
        return call;
    }

    bool is(auto... names) const { return ((name == names) || ...); }

    const Const* constant(size_t index) const {
        if (index >= arguments.size() || !IsA(arguments[index], Const)) return nullptr;
        const auto* constant = castNode(Const, arguments[index]);
        return constant->constisnull ? nullptr : constant;
    }
    std::optional<double> number(size_t index) const {
        const Const* given = constant(index);
        return given != nullptr ? as_number(given->constvalue, given->consttype) : std::nullopt;
    }
    // Returns the absolute value of the argument, or zero if number() has none for it.
    double size(size_t index) const { return std::abs(number(index).value_or(0)); }
    std::optional<Datum> text(size_t index) const {
        const Const* given = constant(index);
        return given != nullptr && given->consttype == TEXTOID ? std::optional(given->constvalue)
                                                               : std::nullopt;
    }
};

// Returns the Spread of date_trunc, extract or date_part, given that of its time argument.
Spread by_unit(const Call& call, Spread time) {
    const std::optional<Datum> name = call.text(0);
    const std::optional<int> named = name ? unit_named(*name) : std::nullopt;
    if (named == DTK_EPOCH) return time;
    const Unit* unit = std::ranges::find(kUnits, named.value_or(-1), &Unit::unit);
    if (unit == std::end(kUnits)) return time.without_range();
    if (call.is("date_trunc")) return time.in_buckets(unit->seconds);
    // extract(second ...) and extract(milliseconds ...) include the fraction, so they limit the
    // range but not the number of values.
    if (unit->seconds <= 1) return {time.values, SECS_PER_MINUTE / unit->seconds};
    const double values = std::min(time.in_buckets(unit->seconds).values, unit->cycle);
    return {values, values};
}

// Returns the Spread of a call that has one varying argument, given that argument's Spread.
Spread spread_through_call(const Call& call, Spread argument) {
    if (call.is("date_trunc", "extract", "date_part")) return by_unit(call, argument);
    if (call.is("date_bin") || !time_bucket_symbol(call.function).empty())
        return argument.in_buckets(call.size(0));
    if (const std::optional<Datum> format = call.text(1); format && call.is("to_char")) {
        const Oid type = exprType(call.arguments[0]);
        if (type == TIMESTAMPOID || type == TIMESTAMPTZOID)
            argument = argument.in_buckets(static_cast<double>(period_of_format(*format)) / 1e6);
        return argument.without_range();
    }
    if (call.is("floor", "ceil", "ceiling", "round", "trunc"))
        return argument.in_buckets(std::pow(10, -call.number(1).value_or(0)));
    if (call.is("*")) return argument.scaled(call.size(0) + call.size(1));
    if (call.is("/", "div")) return argument.scaled(call.size(1) > 0 ? 1 / call.size(1) : 0);
    if (call.is("%", "mod") && call.size(1) > 0) return argument.within(call.size(1));
    if (call.is("time")) return argument.within(SECS_PER_DAY);
    const bool keeps_distances =
        call.is("+", "-", "abs", "timezone", "to_timestamp", "timestamp", "timestamptz", "date",
                "interval", "int2", "int4", "int8", "float4", "float8", "numeric");
    return keeps_distances ? argument : argument.without_range();
}

// Recognizes x - x % c, which puts x into buckets of width c. Returns the absolute value of c, or
// zero for any other call.
double subtracted_modulus(const Call& call) {
    if (!call.is("-") || call.arguments.size() != 2) return 0;
    const std::optional<Call> rest = Call::of(call.arguments[1]);
    return rest && rest->is("%", "mod") && equal(rest->arguments[0], call.arguments[0])
               ? rest->size(1)
               : 0;
}

// Caches what we find out about the subexpressions of one query level's keys. Finding a column's
// range may mean reading the statistics of thousands of partitions.
struct Level {
    struct KnownColumn {
        const Var* column;
        double range;
    };

    PlannerInfo* root;
    ExpressionSummaries summaries;
    Multimap<KnownColumn> columns;

    bool varies(Node* expression) { return summaries.of(expression).varies; }

    double range_of_column(Var* column) {
        const uint32 hash = summaries.of(column).hash;
        const auto is_same = [&](KnownColumn other) { return equal(other.column, column); };
        if (const KnownColumn* known = columns.find(hash, is_same)) return known->range;
        const double range = range_of(root, column);
        columns.add(hash, {column, range});
        return range;
    }
};

Spread spread_of(Level& level, Node* expression);

Spread spread_of_call(Level& level, const Call& call) {
    if (const double width = subtracted_modulus(call); width > 0)
        return spread_of(level, call.arguments[0]).in_buckets(width);
    Spread all{1, 0};
    int varying = 0;
    for (Node* argument : call.arguments) {
        if (!level.varies(argument)) continue;
        const Spread spread = spread_of(level, argument);
        all = {all.values * spread.values, all.range + spread.range};
        ++varying;
    }
    if (varying == 1) return spread_through_call(call, all);
    return call.is("+", "-") ? all : all.without_range();
}

Spread spread_of_choice(Level& level, const List* choices) {
    Spread all{0, kUnknown};
    for (Node* choice : items_of<Node>(choices)) all.values += spread_of(level, choice).values;
    return all;
}

Spread spread_of_node(Level& level, Node* node) {
    if (!level.varies(node)) return {1, 0};
    if (IsA(node, Var)) return {kUnknown, level.range_of_column(castNode(Var, node))};
    if (const std::optional<Call> call = Call::of(node)) return spread_of_call(level, *call);
    const auto of = [&](Expr* part) { return spread_of(level, reinterpret_cast<Node*>(part)); };
    if (IsA(node, RelabelType)) return of(castNode(RelabelType, node)->arg);
    if (IsA(node, PlaceHolderVar)) return of(castNode(PlaceHolderVar, node)->phexpr);
    if (IsA(node, CoerceViaIO)) return of(castNode(CoerceViaIO, node)->arg).without_range();
    if (IsA(node, CoalesceExpr)) return spread_of_choice(level, castNode(CoalesceExpr, node)->args);
    if (!IsA(node, CaseExpr)) return {};
    List* results = lappend(NIL, castNode(CaseExpr, node)->defresult);
    for (const CaseWhen* branch : items_of<CaseWhen>(castNode(CaseExpr, node)->args))
        results = lappend(results, branch->result);
    return spread_of_choice(level, results);
}

Spread spread_of(Level& level, Node* expression) {
    check_stack_depth();
    const Oid type = exprType(expression);
    if (type == BOOLOID) return {2, 1};
    const Spread spread = spread_of_node(level, expression);
    if (type == DATEOID) return spread.in_buckets(SECS_PER_DAY);
    return type == INT2OID || type == INT4OID || type == INT8OID ? spread.in_buckets(1) : spread;
}

}  // namespace

double estimate_groups(PlannerInfo* root, List* keys, double rows, double planners_estimate) {
    Level level{root, {}, {}};
    double buckets = 1;
    List* other_keys = NIL;
    for (Node* key : items_of<Node>(get_sortgrouplist_exprs(keys, root->processed_tlist))) {
        const double values = IsA(key, Var) || level.summaries.of(key).is_too_large() ||
                                      contain_volatile_functions(key)
                                  ? kUnknown
                                  : spread_of(level, key).values;
        if (values < planners_estimate) {
            buckets *= values;
        } else {
            other_keys = lappend(other_keys, key);
        }
    }
    if (list_length(other_keys) == list_length(keys)) return planners_estimate;
    const double groups = buckets * estimate_num_groups(root, other_keys, rows, nullptr, nullptr);
    return std::min(clamp_row_est(groups), planners_estimate);
}

}  // namespace multiselect
