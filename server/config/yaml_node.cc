#include "server/config/yaml_node.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <filesystem>

#include "core/base/text_decoding.h"
#include "server/config/scalars.h"

namespace themis {
namespace {

// Aliases can make a small file into an endless or enormous tree.
constexpr int kMaxDepth = 100;
constexpr size_t kMaxNodes = 100'000;

// yaml-cpp knows LF and CRLF, but would read a file with bare CRs as one line.
std::string WithLineFeeds(std::string text) {
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] != '\n') text[i] = '\n';
  }
  return text;
}

template <typename T>
Status Read(const YamlNode* node, Result<T> (YamlNode::*convert)() const, T& out) {
  if (node == nullptr) return {};
  THEMIS_ASSIGN(out, (node->*convert)());
  return {};
}

}  // namespace

class YamlNode::Builder {
 public:
  Status Fill(YamlNode& node, const YAML::Node& source, int depth) {
    if (depth > kMaxDepth || ++nodes_ > kMaxNodes) {
      node.path_.clear();
      return node.Fail("the file is too deep or too large; look for an alias that repeats itself");
    }
    if (source.IsScalar()) {
      node.kind_ = Kind::kScalar;
      node.text_ = source.Scalar();
      node.quoted_ = source.Tag() != "?";
    } else if (source.IsSequence()) {
      node.kind_ = Kind::kList;
      for (const YAML::Node& item : source) {
        const std::string path = fmt::format("{}[{}]", node.path_, node.children_.size());
        THEMIS_TRY(Fill(AddChild(node, item, path), item, depth + 1));
      }
    } else if (source.IsMap()) {
      node.kind_ = Kind::kMapping;
      for (const auto& member : source) {
        const std::string key = member.first.Scalar();
        const bool repeated = node.Find(key) != nullptr;
        YamlNode& child =
            AddChild(node, member.first, node.path_.empty() ? key : node.path_ + "." + key);
        child.key_ = key;
        if (!IsUtf8(key)) return node.Fail("has a key that is not UTF-8; save the file as UTF-8");
        if (repeated) return child.Fail("is given twice; keep one");
        THEMIS_TRY(Fill(child, member.second, depth + 1));
      }
    }
    return {};
  }

 private:
  static YamlNode& AddChild(YamlNode& parent, const YAML::Node& place, std::string path) {
    YamlNode& child = parent.children_.emplace_back();
    child.file_ = parent.file_;
    child.line_ = std::max(place.Mark().line + 1, parent.line_);
    child.path_ = std::move(path);
    return child;
  }

  size_t nodes_ = 0;
};

Result<YamlNode> YamlNode::Load(const std::string& file) {
  THEMIS_ASSIGN(const std::optional<std::string> text, ReadTextFile(file));
  // Starting without a file's tokens or policies would be worse than not starting.
  const std::string misnamed = std::filesystem::path(file).replace_extension("yml");
  if (std::error_code ignored; !text && std::filesystem::exists(misnamed, ignored)) {
    return Error(Code::kInvalidRequest, "rename {} to {}", misnamed, file);
  }
  return Parse(text.value_or(""), file);
}

Result<YamlNode> YamlNode::Parse(const std::string& text, const std::string& file) {
  YamlNode root;
  root.file_ = file;
  const std::string lines = WithLineFeeds(text);
  try {
    std::vector<YAML::Node> documents = YAML::LoadAll(lines);
    while (!documents.empty() && documents.back().IsNull()) documents.pop_back();
    if (documents.size() > 1) {
      root.line_ = documents.back().Mark().line + 1;
      return root.Fail("a second document begins here; remove the '---' before it");
    }
    if (!documents.empty()) THEMIS_TRY(Builder().Fill(root, documents.front(), 0));
  } catch (const YAML::Exception& error) {
    root.line_ = error.mark.line + 1;
    const bool has_tab = lines.find("\n\t") != std::string::npos;
    return root.Fail(fmt::format("not valid YAML: {}{}", error.msg,
                                 has_tab ? "; indent with spaces, not tabs" : ""));
  }
  return root;
}

Result<std::span<const YamlNode>> YamlNode::Members() const {
  if (kind_ == Kind::kMapping || kind_ == Kind::kNull) return std::span(children_);
  return Fail("must be a mapping, with 'key: value' on each line");
}

Status YamlNode::CheckKeys(std::span<const std::string_view> known) const {
  THEMIS_ASSIGN(const std::span<const YamlNode> members, Members());
  for (const YamlNode& member : members) {
    if (std::find(known.begin(), known.end(), member.key_) != known.end()) continue;
    return member.Fail(
        fmt::format("unknown key; the nearest known key is '{}'", NearestName(member.key_, known)));
  }
  return {};
}

const YamlNode* YamlNode::Find(std::string_view key) const {
  const auto found = std::find_if(children_.begin(), children_.end(),
                                  [&](const YamlNode& child) { return child.key_ == key; });
  return kind_ == Kind::kMapping && found != children_.end() ? &*found : nullptr;
}

Result<std::span<const YamlNode>> YamlNode::Items() const {
  if (kind_ == Kind::kMapping) return Fail("must be a list, with '- ' before each item");
  return kind_ == Kind::kScalar ? std::span(this, 1) : std::span(children_);
}

Result<std::string> YamlNode::AsText() const {
  if (kind_ == Kind::kNull) return Fail("has no value; give one, or remove the key");
  if (kind_ != Kind::kScalar) return Fail("must be a single value");
  if (!IsUtf8(text_)) return Fail("is not UTF-8; save the file as UTF-8");
  return text_;
}

Result<std::string> YamlNode::AsPath() const {
  THEMIS_ASSIGN(const std::string text, AsText());
  if (text.empty() || text.find('\0') != std::string::npos) return Fail("must be a path");
  return (std::filesystem::path(file_).parent_path() / text).string();
}

Result<bool> YamlNode::AsBool() const {
  THEMIS_ASSIGN(const std::string text, AsText());
  return Locate(ParseBoolSetting(text));
}

Result<int64_t> YamlNode::AsInt(int64_t min, int64_t max) const {
  THEMIS_ASSIGN(const std::string text, AsText());
  return Locate(ParseIntSetting(text, min, max));
}

Result<double> YamlNode::AsNumber(double min, double max) const {
  THEMIS_ASSIGN(const std::string text, AsText());
  return Locate(ParseNumberSetting(text, min, max));
}

Status YamlNode::ReadBool(std::string_view key, bool& out) const {
  return Read(Find(key), &YamlNode::AsBool, out);
}

Status YamlNode::ReadText(std::string_view key, std::string& out) const {
  return Read(Find(key), &YamlNode::AsText, out);
}

Status YamlNode::ReadPath(std::string_view key, std::string& out) const {
  return Read(Find(key), &YamlNode::AsPath, out);
}

Error YamlNode::Fail(std::string_view problem) const {
  return Error(Code::kInvalidRequest, "{}:{}: {}{}{}", file_, line_, path_,
               path_.empty() ? "" : ": ", problem)
      .With("file", file_)
      .With("line", line_);
}

}  // namespace themis
