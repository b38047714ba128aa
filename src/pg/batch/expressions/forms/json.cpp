// Fast forms (form.h) that extract a part of a jsonb value: -> and ->> with a key or an index, and
// #> and #>> with a path.
#include "pg/batch/expressions/forms/form.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>
}

namespace multiselect {
namespace {

// Turns the outcome of a lookup into the operator's result. Part is Json for the operators that
// return jsonb (-> and #>), and JsonText for those that return text (->> and #>>).
template <class Part>
Result<Part> as(Maybe<Json> found) {
    if (!found) return kNullResult;
    if constexpr (std::is_same_v<Part, JsonText>) {
        if (found->type == JENTRY_ISNULL) return kNullResult;
        if (found->type == JENTRY_ISCONTAINER) return kDecline;
    }
    return Part{*found};
}

bool is_object(Json json) {
    return json.type == JENTRY_ISCONTAINER && JsonContainer(json.bytes).is_object();
}

template <class Part>
Result<Part> field(Json json, std::string_view key) {
    if (!is_object(json)) return kNullResult;
    return as<Part>(JsonContainer(json.bytes).field(key));
}

// A negative index counts from the end.
Maybe<Json> element_of(const JsonContainer& array, int64 index) {
    if (index < 0) index += array.size();
    if (index < 0 || index >= array.size()) return std::nullopt;
    return array.child(static_cast<uint32>(index));
}

template <class Part>
Result<Part> element(Json json, int32 index) {
    if (json.type != JENTRY_ISCONTAINER || is_object(json)) return kDecline;
    return as<Part>(element_of(JsonContainer(json.bytes), index));
}

template <class Part>
class Path {
  public:
    // keys_ will point into the constant array. So we refuse an array that had to be detoasted, as
    // the detoasted copy would not live long enough.
    static std::optional<Path> prepare(const Constants& constants) {
        ArrayType* array = DatumGetArrayTypeP(constants[1]);
        if (PointerGetDatum(array) != constants[1] || array_contains_nulls(array))
            return std::nullopt;
        Datum* keys = nullptr;
        int count = 0;
        deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &keys, nullptr, &count);
        Path path;
        if (count == 0 || count > std::ssize(path.keys_)) return std::nullopt;
        for (const Datum key : std::span(keys, static_cast<size_t>(count)))
            path.keys_[path.count_++] = *plain_bytes(key);
        return path;
    }

    Result<Part> operator()(Json json, ConstantArgument /*path*/) const {
        Maybe<Json> found = json;
        for (size_t i = 0; i < count_ && found; ++i) {
            if (found->type != JENTRY_ISCONTAINER) return kNullResult;
            const JsonContainer container(found->bytes);
            const std::string_view key = keys_[i];
            if (container.is_object()) {
                found = container.field(key);
            } else if (key.size() == 1 && key[0] >= '0' && key[0] <= '9') {
                found = element_of(container, key[0] - '0');
            } else {
                return kDecline;
            }
        }
        return as<Part>(found);
    }

  private:
    std::array<std::string_view, 6> keys_;
    size_t count_ = 0;
};

constexpr Form kForms[] = {
    form<field<Json>>(F_JSONB_OBJECT_FIELD),    form<field<JsonText>>(F_JSONB_OBJECT_FIELD_TEXT),
    form<element<Json>>(F_JSONB_ARRAY_ELEMENT), form<element<JsonText>>(F_JSONB_ARRAY_ELEMENT_TEXT),
    form<Path<Json>>(F_JSONB_EXTRACT_PATH),     form<Path<JsonText>>(F_JSONB_EXTRACT_PATH_TEXT),
};

}  // namespace

std::span<const Form> json_forms() {
    return kForms;
}

}  // namespace multiselect
