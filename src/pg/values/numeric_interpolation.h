// Interpolation of numeric, in exact decimal arithmetic. A fraction stands for its shortest decimal
// form, so that 0.1 of eleven values is exactly the second.
#pragma once

#include "pg/values/position.h"

namespace multiselect {

Datum to_numeric(Decimal decimal);

// Has the neighbours' scale, and more only if the answer needs it.
Datum numeric_between(Datum low, Datum high, const Way& way);

}  // namespace multiselect
