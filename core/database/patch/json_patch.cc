// RFC 6902.
#include <algorithm>
#include <array>
#include <span>

#include "core/database/patch/edit.h"
#include "core/entity/compare.h"
#include "core/entity/document.h"
#include "core/entity/field_path.h"
#include "core/entity/json.h"
#include "core/entity/json_pointer.h"

namespace themis {
namespace {

constexpr size_t kMaxSteps = 10'000;

enum class Verb : uint8_t { kAdd, kRemove, kReplace, kMove, kCopy, kTest };
constexpr std::array<std::string_view, 6> kVerbs = {"add",  "remove", "replace",
                                                    "move", "copy",   "test"};

struct Pointer {
  std::string text;
  std::vector<std::string> tokens;
};

struct Step {
  Verb verb = Verb::kAdd;
  Pointer path;
  Pointer from;
  Value value;
};

Result<Pointer> ParsePointer(ValueView step, std::string_view member) {
  const ValueView text = step.Find(member);
  if (!text.is_string()) {
    return Error(Code::kInvalidRequest, R"(it needs "{}", a JSON pointer such as "/a/0")", member);
  }
  THEMIS_ASSIGN(std::vector<std::string> tokens, ParseJsonPointer(text.AsString()));
  return Pointer{std::string(text.AsString()), std::move(tokens)};
}

Result<Step> ParseStep(ValueView json) {
  const ValueView op = json.Find("op");
  const auto* verb = std::find(kVerbs.begin(), kVerbs.end(), op.is_string() ? op.AsString() : "");
  if (verb == kVerbs.end()) {
    return Error(Code::kInvalidRequest,
                 R"(it must be an object whose "op" is add, remove, replace, move, copy or test)");
  }
  Step step{.verb = static_cast<Verb>(verb - kVerbs.begin())};
  THEMIS_ASSIGN(step.path, ParsePointer(json, "path"));
  if (step.verb == Verb::kMove || step.verb == Verb::kCopy) {
    THEMIS_ASSIGN(step.from, ParsePointer(json, "from"));
  } else if (step.verb != Verb::kRemove) {
    step.value = Value(json.Find("value"));
    if (step.value.view().missing()) return Error(Code::kInvalidRequest, R"(it needs a "value")");
  }
  if (step.verb == Verb::kMove && step.path.text.starts_with(step.from.text + "/")) {
    return Error(Code::kInvalidRequest, "{} cannot move into itself", Excerpt(step.from.text));
  }
  if (step.verb == Verb::kRemove && step.path.tokens.empty()) {
    return Error(Code::kInvalidRequest, "it removes the whole document; use DELETE");
  }
  return step;
}

// The node at the first `count` tokens.
Result<DraftNode*> Resolve(Draft& draft, const Pointer& pointer, size_t count) {
  DraftNode* node = &draft.root();
  for (const std::string& token : std::span(pointer.tokens).first(count)) {
    node = node->Find(token);
    if (node == nullptr) {
      return Error(Code::kInvalidValue, "the path {} leads nowhere: there is no {}",
                   Excerpt(pointer.text), Excerpt(token));
    }
  }
  return node;
}

Result<ValueView> Read(Draft& draft, const Pointer& pointer) {
  THEMIS_ASSIGN(const DraftNode* node, Resolve(draft, pointer, pointer.tokens.size()));
  return draft.Freeze(*node);
}

// A new root keeps the document's id unless it names one.
Status ReplaceRoot(Draft& draft, ValueView value) {
  if (!value.is_object()) {
    return Error(Code::kInvalidValue, "a document must stay an object, not become {}",
                 DescribeType(value.type()));
  }
  DraftNode id = std::move(draft.root().FindOrAddField(kIdField));
  draft.root() = DraftNode(value);
  if (value.Find(kIdField).missing()) draft.root().FindOrAddField(kIdField) = std::move(id);
  return {};
}

Status Add(Draft& draft, const Pointer& path, ValueView value) {
  if (path.tokens.empty()) return ReplaceRoot(draft, value);
  THEMIS_ASSIGN(DraftNode* const parent, Resolve(draft, path, path.tokens.size() - 1));
  const std::string& last = path.tokens.back();
  if (parent->is_object()) {
    parent->FindOrAddField(last) = DraftNode(value);
    return {};
  }
  if (!parent->is_array()) {
    return Error(Code::kInvalidValue, "the path {} goes into {}", Excerpt(path.text),
                 DescribeType(parent->type()));
  }
  std::vector<DraftNode>& elements = parent->elements();
  const size_t index = last == "-" ? elements.size() : ParseArrayIndex(last).value_or(SIZE_MAX);
  if (index > elements.size()) {
    return Error(Code::kInvalidValue, "the path {} must end in - or a position from 0 to {}",
                 Excerpt(path.text), elements.size());
  }
  THEMIS_TRY(draft.Spend(elements.size() - index));
  elements.emplace(elements.begin() + static_cast<ptrdiff_t>(index), value);
  return {};
}

Status Replace(Draft& draft, const Pointer& path, ValueView value) {
  if (path.tokens.empty()) return ReplaceRoot(draft, value);
  THEMIS_ASSIGN(DraftNode* const node, Resolve(draft, path, path.tokens.size()));
  *node = DraftNode(value);
  return {};
}

Status Remove(Draft& draft, const Pointer& path) {
  THEMIS_ASSIGN(DraftNode* const node, Resolve(draft, path, path.tokens.size()));
  THEMIS_ASSIGN(DraftNode* const parent, Resolve(draft, path, path.tokens.size() - 1));
  if (parent->is_object()) {
    *node = DraftNode();
    return {};
  }
  std::vector<DraftNode>& elements = parent->elements();
  const ptrdiff_t index = node - elements.data();
  elements.erase(elements.begin() + index);
  return draft.Spend(elements.size() - index);
}

Status Run(Draft& draft, const Step& step) {
  if (step.verb == Verb::kAdd) return Add(draft, step.path, step.value);
  if (step.verb == Verb::kReplace) return Replace(draft, step.path, step.value);
  if (step.verb == Verb::kRemove) return Remove(draft, step.path);
  if (step.verb == Verb::kTest) {
    THEMIS_ASSIGN(const ValueView actual, Read(draft, step.path));
    if (CompareIgnoringFieldOrder(actual, step.value) == 0) return {};
    return Error(Code::kInvalidValue, "the test failed: {} is {}, not {}", Excerpt(step.path.text),
                 Excerpt(actual), Excerpt(step.value));
  }
  THEMIS_ASSIGN(const ValueView value, Read(draft, step.from));
  if (step.verb == Verb::kMove) {
    if (step.from.text == step.path.text) return {};
    THEMIS_TRY(Remove(draft, step.from));
  }
  return Add(draft, step.path, value);
}

Error InStep(const Error& error, size_t index) {
  return error.Within(fmt::format("JSON Patch operation {}", index));
}

class JsonPatch final : public Edit {
 public:
  explicit JsonPatch(std::vector<Step> steps) : steps_(std::move(steps)) {}

  Status ApplyTo(Draft& draft) const override {
    for (size_t i = 0; i < steps_.size(); ++i) {
      if (const Status status = Run(draft, steps_[i]); !status) return InStep(status.error(), i);
    }
    return {};
  }

 private:
  std::vector<Step> steps_;
};

}  // namespace

Result<EditPtr> ParseJsonPatch(ValueView array) {
  if (array.size() > kMaxSteps) {
    return Error(Code::kInvalidRequest, "a JSON Patch may have {} operations; split this one",
                 kMaxSteps);
  }
  std::vector<Step> steps;
  for (const ValueView json : array.elements()) {
    Result<Step> step = ParseStep(json);
    if (!step) return InStep(step.error(), steps.size());
    steps.push_back(std::move(*step));
  }
  return EditPtr(std::make_shared<JsonPatch>(std::move(steps)));
}

}  // namespace themis
