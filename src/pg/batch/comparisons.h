// Comparisons of a column with constants or parameters that need no function call for a row: any of
// integers, floats and times, and equality of text.
#pragma once

#include "pg/batch/filter.h"

namespace multiselect {

// Null if the expression is none of those.
Condition* make_comparison(Evaluator& evaluator, Expr* expression);

}  // namespace multiselect
