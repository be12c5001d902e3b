#include "server/config/token_settings.h"

#include <algorithm>
#include <charconv>

#include "server/config/scalars.h"

namespace themis {
namespace {

constexpr std::string_view kTokenVariable = "THEMISDB_TOKEN";

// Surrounding white space, such as a file's last line break, is not part of a secret.
Result<TokenDigest> DigestOfSecret(std::string_view secret) {
  constexpr std::string_view kSpace = " \t\r\n";
  secret.remove_prefix(std::min(secret.find_first_not_of(kSpace), secret.size()));
  secret = secret.substr(0, secret.find_last_not_of(kSpace) + 1);
  if (secret.empty() || secret.find_first_of("\r\n") != std::string_view::npos) {
    return Error(Code::kInvalidRequest, "must hold a token, on one line");
  }
  return DigestToken(secret);
}

Result<TokenDigest> ReadHex(const YamlNode& node) {
  THEMIS_ASSIGN(const std::string hex, node.AsText());
  TokenDigest digest{};
  bool valid = hex.size() == 2 * digest.size();
  for (size_t i = 0; valid && i < digest.size(); ++i) {
    const char* pair = &hex[2 * i];
    valid = std::from_chars(pair, pair + 2, digest[i], 16).ptr == pair + 2;
  }
  if (!valid) return node.Fail("must be 64 hexadecimal digits, from: printf %s TOKEN | sha256sum");
  if (digest == DigestToken("")) return node.Fail("is the digest of an empty token");
  return digest;
}

Result<TokenDigest> ReadDigest(const YamlNode& entry, const Environment& environment) {
  const YamlNode* variable = entry.Find("env");
  const YamlNode* file = entry.Find("file");
  const YamlNode* hex = entry.Find("sha256");
  if ((variable != nullptr) + (file != nullptr) + (hex != nullptr) != 1) {
    return entry.Fail("needs exactly one of env, file and sha256");
  }
  if (hex != nullptr) return ReadHex(*hex);
  if (variable != nullptr) {
    THEMIS_ASSIGN(const std::string name, variable->AsText());
    const std::string secret = environment(name);
    if (secret.empty()) return variable->Fail("names a variable that is not set");
    return variable->Locate(DigestOfSecret(secret));
  }
  THEMIS_ASSIGN(const std::string path, file->AsPath());
  THEMIS_ASSIGN(const std::optional<std::string> secret, file->Locate(ReadTextFile(path)));
  if (!secret) return file->Fail(fmt::format("there is no file {}", path));
  return file->Locate(DigestOfSecret(*secret));
}

Result<Access> ReadAccess(const YamlNode& entry) {
  Access access = {.name = entry.path()};
  if (const YamlNode* name = entry.Find("name")) {
    THEMIS_ASSIGN(access.name, name->AsText());
  }
  const YamlNode* role = entry.Find("role");
  if (role == nullptr) return entry.Fail("needs a role: read, write or admin");
  THEMIS_ASSIGN(const int above_public, role->AsEnum<int>(std::span(kRoleNames).subspan(1)));
  access.role = static_cast<Role>(above_public + 1);

  if (const YamlNode* collections = entry.Find("collections")) {
    THEMIS_ASSIGN(const std::span<const YamlNode> items, collections->Items());
    if (items.empty()) return collections->Fail("is empty; remove it to cover every collection");
    access.collections.emplace();
    for (const YamlNode& item : items) {
      THEMIS_ASSIGN(access.collections->emplace_back(), item.AsText());
      if (access.collections->back().find_first_of("*, ") != std::string::npos) {
        return item.Fail("must be one collection's exact name; write several as [a, b]");
      }
    }
  }
  return access;
}

// One secret with two sets of rights would get whichever came last.
Status AddDistinct(Token token, std::vector<Token>& tokens) {
  for (const Token& other : tokens) {
    if (other.digest == token.digest) {
      return Error(Code::kInvalidRequest,
                   "has the same secret as the token '{}'; give each its own", other.access.name);
    }
  }
  tokens.push_back(std::move(token));
  return {};
}

}  // namespace

Result<std::vector<Token>> ReadTokens(const YamlNode& list, const Environment& environment) {
  std::vector<Token> tokens;
  THEMIS_ASSIGN(const std::span<const YamlNode> entries, list.Items());
  for (const YamlNode& entry : entries) {
    THEMIS_TRY(entry.CheckKeys({"name", "role", "collections", "env", "file", "sha256"}));
    Token token;
    THEMIS_ASSIGN(token.digest, ReadDigest(entry, environment));
    THEMIS_ASSIGN(token.access, ReadAccess(entry));
    THEMIS_TRY(entry.Locate(AddDistinct(std::move(token), tokens)));
  }
  return tokens;
}

Status AddEnvironmentToken(const Environment& environment, std::vector<Token>& tokens) {
  const std::string name(kTokenVariable);
  const std::string secret = environment(name);
  if (secret.empty()) return {};
  const Result<TokenDigest> digest = DigestOfSecret(secret);
  if (!digest) return digest.error().Within(name);
  const Status added = AddDistinct({*digest, {.name = name, .role = Role::kAdmin}}, tokens);
  return added ? added : added.error().Within(name);
}

}  // namespace themis
