// Conditions that compare a column with constants, without a call for each row.
#pragma once

#include "pg/batch/expressions/program.h"

namespace multiselect {

// Adds a step that keeps the rows for which the condition is true. Null if it is of another kind.
const Selection* add_comparison(Program& program, Expr* condition, const Selection& rows);

}  // namespace multiselect
