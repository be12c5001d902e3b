// $set, $unset, $inc, $push, $pull and $addToSet, with MongoDB's meaning.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <set>

#include "core/database/patch/edit.h"
#include "core/entity/compare.h"
#include "core/entity/field_path.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "core/filter/filter.h"

namespace themis {
namespace {

// How far past the end of an array a path may write. The gap is filled with nulls.
constexpr size_t kMaxPadding = 100'000;

enum class Verb : uint8_t { kSet, kUnset, kInc, kPush, kPull, kAddToSet };
constexpr std::array<std::string_view, 6> kVerbs = {"$set",  "$unset", "$inc",
                                                    "$push", "$pull",  "$addToSet"};

struct Update {
  Verb verb = Verb::kSet;
  FieldPath path;
  Value operand;  // for $push and $addToSet, an array of the values to add
  std::optional<int64_t> position;
  std::optional<int64_t> slice;
  std::optional<Filter> condition;  // for $pull with an object
};

Error InUpdate(const Error& error, Verb verb, std::string_view path) {
  return error.Within(fmt::format("{} of {}", kVerbs[static_cast<size_t>(verb)], Excerpt(path)));
}

bool HasDollarField(ValueView object) {
  for (const Field field : object.fields()) {
    if (field.name.starts_with('$')) return true;
  }
  return false;
}

Status ParseModifiers(ValueView modifiers, Update& update) {
  update.operand = Value(modifiers.Find("$each"));
  if (!update.operand.view().is_array()) {
    return Error(Code::kInvalidRequest, "modifiers need $each with an array");
  }
  for (const auto [name, value] : modifiers.fields()) {
    if (name == "$each") continue;
    if (update.verb != Verb::kPush || (name != "$position" && name != "$slice")) {
      return Error(Code::kInvalidRequest,
                   "{} is not supported; use $each, and with $push also $position and $slice",
                   Excerpt(name));
    }
    if (!value.ToInt64()) return Error(Code::kInvalidRequest, "{} needs a whole number", name);
    (name == "$slice" ? update.slice : update.position) = value.ToInt64();
  }
  return {};
}

Result<Update> ParseUpdate(Verb verb, std::string_view path, ValueView operand) {
  Update update{.verb = verb, .operand = Value(operand)};
  THEMIS_ASSIGN(update.path, FieldPath::Parse(path));
  for (const std::string& part : update.path.parts()) {
    if (part == "$" || part.starts_with("$[")) {
      return Error(Code::kInvalidRequest,
                   "positional operators are not supported; name the position, as in items.0.n");
    }
  }
  if (verb == Verb::kInc && !operand.is_number()) {
    return Error(Code::kInvalidRequest, "it needs a number, but got {}", Excerpt(operand));
  }
  if (verb == Verb::kPull && operand.is_object()) {
    THEMIS_ASSIGN(update.condition, ParseElementFilter(operand));
  }
  if (verb == Verb::kPush || verb == Verb::kAddToSet) {
    if (HasDollarField(operand)) {
      THEMIS_TRY(ParseModifiers(operand, update));
    } else {
      update.operand = ValueBuilder().BeginArray().Add(operand).End().Finish();
    }
  }
  return update;
}

// Were one path inside another, the result would depend on the order of the updates.
Status CheckIndependent(const std::vector<Update>& updates) {
  std::vector<const FieldPath*> paths;
  paths.reserve(updates.size());
  for (const Update& update : updates) paths.push_back(&update.path);
  std::sort(paths.begin(), paths.end(),
            [](const FieldPath* a, const FieldPath* b) { return a->parts() < b->parts(); });
  for (size_t i = 1; i < paths.size(); ++i) {
    if ((paths[i]->text() + ".").starts_with(paths[i - 1]->text() + ".")) {
      return Error(Code::kInvalidRequest,
                   "the update changes both {} and {}, which overlap; send two updates",
                   Excerpt(paths[i - 1]->text()), Excerpt(paths[i]->text()));
    }
  }
  return {};
}

// The node at a path, made along with the objects that lead to it. It is missing if it is new.
Result<DraftNode*> Make(Draft& draft, const FieldPath& path) {
  DraftNode* node = &draft.root();
  for (const std::string& part : path.parts()) {
    if (node->missing()) *node = DraftNode::EmptyObject();
    if (node->is_object()) {
      node = &node->FindOrAddField(part);
      continue;
    }
    const std::optional<size_t> index = ParseArrayIndex(part);
    if (!node->is_array() || !index) {
      return Error(Code::kInvalidValue, "the field {} cannot be made inside {}", Excerpt(part),
                   DescribeType(node->type()));
    }
    std::vector<DraftNode>& elements = node->elements();
    if (*index >= elements.size()) {
      if (*index - elements.size() > kMaxPadding) {
        return Error(Code::kInvalidValue, "position {} is too far past the end of an array of {}",
                     *index, elements.size());
      }
      THEMIS_TRY(draft.Spend((*index - elements.size()) * sizeof(DraftNode)));
      elements.resize(*index + 1);  // missing elements are written as null
    }
    node = &elements[*index];
  }
  return node;
}

DraftNode* Find(Draft& draft, const FieldPath& path) {
  DraftNode* node = &draft.root();
  for (const std::string& part : path.parts()) {
    if (node != nullptr) node = node->Find(part);
  }
  return node;
}

Result<Value> Sum(ValueView current, ValueView amount) {
  if (current.missing()) return Value(amount);
  if (!current.is_number()) {
    return Error(Code::kInvalidValue, "the field holds {}, not a number", Excerpt(current));
  }
  if (current.is_integer() && amount.is_integer()) {
    const long double sum = ExactNumber(current) + ExactNumber(amount);
    if (sum >= 0 && sum < 0x1p64L) return Value::Uint(static_cast<uint64_t>(sum));
    if (sum < 0 && sum >= -0x1p63L) return Value::Int(static_cast<int64_t>(sum));
  } else if (const double sum = current.AsDouble() + amount.AsDouble(); std::isfinite(sum)) {
    return Value::Double(sum);
  }
  return Error(Code::kInvalidValue, "{} plus {} does not fit 64 bits", Excerpt(current),
               Excerpt(amount));
}

// A position in a list, counted from its end if negative.
ptrdiff_t Position(int64_t position, const std::vector<ValueView>& list) {
  const int64_t size = std::ssize(list);
  return std::clamp<int64_t>(position < 0 ? size + position : position, 0, size);
}

void Push(const Update& update, std::vector<ValueView>& list) {
  const auto at = list.begin() + Position(update.position.value_or(std::ssize(list)), list);
  std::vector<ValueView> added;
  for (const ValueView value : update.operand.view().elements()) added.push_back(value);
  list.insert(at, added.begin(), added.end());
  if (!update.slice) return;
  const auto cut = list.begin() + Position(*update.slice, list);
  *update.slice < 0 ? list.erase(list.begin(), cut) : list.erase(cut, list.end());
}

Result<Value> ChangeArray(const Update& update, ValueView current) {
  if (!current.missing() && !current.is_array()) {
    return Error(Code::kInvalidValue, "the field holds {}, not an array", Excerpt(current));
  }
  std::vector<ValueView> list;
  for (const ValueView element : current.elements()) list.push_back(element);
  if (update.verb == Verb::kPush) {
    Push(update, list);
  } else if (update.verb == Verb::kAddToSet) {
    std::set<ValueView, ValueLess> present(list.begin(), list.end());
    for (const ValueView value : update.operand.view().elements()) {
      if (present.insert(value).second) list.push_back(value);
    }
  } else {
    std::erase_if(list, [&update](ValueView element) {
      return update.condition ? MatchesElement(*update.condition, element)
                              : Equal(element, update.operand);
    });
  }
  ValueBuilder out;
  out.BeginArray();
  for (const ValueView element : list) out.Add(element);
  return out.End().Finish();
}

Status Run(Draft& draft, const Update& update) {
  const bool removes = update.verb == Verb::kUnset || update.verb == Verb::kPull;
  THEMIS_ASSIGN(DraftNode* const node,
                removes ? Result<DraftNode*>(Find(draft, update.path)) : Make(draft, update.path));
  if (node == nullptr || (removes && node->missing())) return {};
  if (update.verb == Verb::kSet || update.verb == Verb::kUnset) {
    *node = removes ? DraftNode() : DraftNode(update.operand);
    return {};
  }
  THEMIS_ASSIGN(const ValueView current, draft.Freeze(*node));
  THEMIS_ASSIGN(Value changed, update.verb == Verb::kInc ? Sum(current, update.operand)
                                                         : ChangeArray(update, current));
  *node = DraftNode(draft.Keep(std::move(changed)));
  return {};
}

class UpdateOperators final : public Edit {
 public:
  explicit UpdateOperators(std::vector<Update> updates) : updates_(std::move(updates)) {}

  Status ApplyTo(Draft& draft) const override {
    for (const Update& update : updates_) {
      const Status status = Run(draft, update);
      if (!status) return InUpdate(status.error(), update.verb, update.path.text());
    }
    return {};
  }

 private:
  std::vector<Update> updates_;
};

}  // namespace

bool HasUpdateOperator(ValueView object) {
  for (const auto [name, value] : object.fields()) {
    // Fields such as "$schema" and "$ref" hold text, and an operator holds an object.
    if (name.starts_with('$') &&
        (value.is_object() || std::find(kVerbs.begin(), kVerbs.end(), name) != kVerbs.end())) {
      return true;
    }
  }
  return false;
}

Result<EditPtr> ParseUpdateOperators(ValueView object) {
  std::vector<Update> updates;
  for (const auto [name, fields] : object.fields()) {
    const auto* found = std::find(kVerbs.begin(), kVerbs.end(), name);
    if (found == kVerbs.end()) {
      return Error(Code::kInvalidRequest,
                   "{} is not an update operator; use $set, $unset, $inc, $push, $pull or "
                   "$addToSet, and put plain fields inside $set",
                   Excerpt(name));
    }
    if (!fields.is_object()) {
      return Error(Code::kInvalidRequest, "{} needs an object of fields, but got {}", name,
                   Excerpt(fields));
    }
    const auto verb = static_cast<Verb>(found - kVerbs.begin());
    for (const auto [path, operand] : fields.fields()) {
      Result<Update> update = ParseUpdate(verb, path, operand);
      if (!update) return InUpdate(update.error(), verb, path);
      updates.push_back(std::move(*update));
    }
  }
  THEMIS_TRY(CheckIndependent(updates));
  return EditPtr(std::make_shared<UpdateOperators>(std::move(updates)));
}

}  // namespace themis
