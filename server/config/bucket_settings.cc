#include "server/config/bucket_settings.h"

#include <algorithm>
#include <sstream>

#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "server/config/scalars.h"
#include "server/config/settings_loader.h"
#include "server/config/yaml_rules.h"

namespace themis {
namespace {

constexpr Names<2> kAddressingNames = {"path", "virtual_host"};

// The target if it has the key, and otherwise its tier.
const YamlNode& Holder(const YamlNode& tier, const YamlNode& target, std::string_view key) {
  return target.Find(key) != nullptr ? target : tier;
}

bool HasOnly(std::string_view text, std::string_view punctuation) {
  return !text.empty() && std::all_of(text.begin(), text.end(), [&](char c) {
    return std::isalnum(static_cast<uint8_t>(c)) != 0 ||
           punctuation.find(c) != std::string_view::npos;
  });
}

std::string Trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(" \t\r\n") + 1));
}

// They go into headers.
Result<S3Credentials> Checked(S3Credentials credentials, std::string_view way_out) {
  if (credentials.access_key.empty() || credentials.secret_key.empty()) {
    return Error(Code::kUnavailable, "there are no credentials; {}", way_out);
  }
  if ((credentials.access_key + credentials.session_token).find_first_of("\r\n") !=
      std::string::npos) {
    return Error(Code::kUnavailable, "the credentials hold a line break; {}", way_out);
  }
  return credentials;
}

Result<S3Credentials> CredentialsFromEnvironment() {
  return Checked(
      {Trimmed(ProcessVariable("AWS_ACCESS_KEY_ID")),
       Trimmed(ProcessVariable("AWS_SECRET_ACCESS_KEY")),
       Trimmed(ProcessVariable("AWS_SESSION_TOKEN"))},
      "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give the target a credentials_file");
}

// A comment may follow a space. No key has a quote or a space in it.
std::string Bare(std::string_view text) {
  for (const std::string_view comment : {" #", " ;", "\t#", "\t;"}) {
    text = text.substr(0, text.find(comment));
  }
  std::string bare = Trimmed(text);
  std::erase_if(bare, [](char c) { return c == '"' || c == '\''; });
  return bare;
}

// The [default] profile of a file in the form of ~/.aws/credentials.
Result<S3Credentials> CredentialsFromFile(const std::string& file) {
  THEMIS_ASSIGN(const std::optional<std::string> read, ReadTextFile(file));
  std::string text = read.value_or("");
  std::ranges::replace(text, '\r', '\n');
  S3Credentials credentials;
  std::istringstream lines(text);
  bool in_default = true;
  for (std::string line; std::getline(lines, line);) {
    const size_t equals = line.find('=');
    const std::string name = Bare(line.substr(0, equals));
    if (name.starts_with('[')) in_default = name == "[default]";
    if (!in_default || equals == std::string::npos) continue;
    const std::string value = Bare(line.substr(equals + 1));
    if (EqualsIgnoringCase(name, "aws_access_key_id")) credentials.access_key = value;
    if (EqualsIgnoringCase(name, "aws_secret_access_key")) credentials.secret_key = value;
    if (EqualsIgnoringCase(name, "aws_session_token")) credentials.session_token = value;
  }
  return Checked(
      std::move(credentials),
      fmt::format("put aws_access_key_id and aws_secret_access_key under [default] in {}", file));
}

Status ReadEndpoint(const YamlNode& node, S3Options& options) {
  constexpr std::string_view kScheme = "s3://";
  THEMIS_ASSIGN(std::string text, node.AsText());
  if (!text.ends_with('/')) text += '/';
  const size_t slash = text.find('/', kScheme.size());
  if (text.starts_with(kScheme) && slash != std::string::npos) {
    options.bucket = text.substr(kScheme.size(), slash - kScheme.size());
    options.prefix = text.substr(slash + 1);
  }
  // libcurl would fold "." and ".." segments after the prefix was listed as it stands.
  const std::string path = "/" + options.prefix;
  if (HasOnly(options.bucket, "-._") && HasOnly(path, "-._/") &&
      path.find("/.") == std::string::npos && path.find("//") == std::string::npos) {
    return {};
  }
  return node.Fail(
      "must be s3://BUCKET or s3://BUCKET/PREFIX, of letters, digits, '-', '_' and "
      "'.'; the service's address goes in url");
}

// The text is not quoted, because a refused one may hold a password.
Status ReadUrl(const YamlNode& node, S3Options& options) {
  THEMIS_ASSIGN(options.url, node.AsText());
  if (options.url.ends_with('/')) options.url.pop_back();
  const std::string_view url = options.url;
  if ((url.starts_with("http://") || url.starts_with("https://")) &&
      HasOnly(url.substr(url.find("//") + 2), "-._:[]")) {
    return {};
  }
  return node.Fail("must be http://HOST[:PORT] or https://HOST[:PORT], with no user and no path");
}

}  // namespace

Result<S3Options> ReadBucketOptions(const YamlNode& tier, const YamlNode& target) {
  const auto holder = [&](std::string_view key) -> const YamlNode& {
    return Holder(tier, target, key);
  };
  S3Options options;
  options.region = "us-east-1";
  THEMIS_TRY(ReadEndpoint(*target.Find("endpoint"), options));
  THEMIS_TRY(holder("region").ReadText("region", options.region));
  if (!HasOnly(options.region, "-_")) return holder("region").Find("region")->Fail("is no region");

  if (const YamlNode* url = holder("url").Find("url")) {
    THEMIS_TRY(ReadUrl(*url, options));
  } else {
    options.url = fmt::format("https://s3.{}.amazonaws.com", options.region);
    // Amazon's certificates do not cover a name with a dot.
    options.virtual_host = options.bucket.find('.') == std::string::npos;
  }
  if (const YamlNode* addressing = holder("addressing").Find("addressing")) {
    THEMIS_ASSIGN(options.virtual_host, addressing->AsEnum<bool>(kAddressingNames));
  }
  THEMIS_TRY(holder("ca_file").ReadPath("ca_file", options.ca_file));
  THEMIS_TRY(holder("cache_mb").ReadScaled("cache_mb", 0, 1e6, 1 << 20, options.cache_bytes));

  std::string file;
  THEMIS_TRY(holder("credentials_file").ReadPath("credentials_file", file));
  options.credentials = [file] {
    return file.empty() ? CredentialsFromEnvironment() : CredentialsFromFile(file);
  };
  return options;
}

Result<std::string> BucketKeysJson(const YamlNode& tier, const YamlNode& target) {
  ValueBuilder keys;
  keys.BeginObject();
  for (const std::string_view key : kBucketKeys) {
    if (const YamlNode* node = Holder(tier, target, key).Find(key)) {
      THEMIS_ASSIGN(const Value value, ValueOf(*node));
      keys.Key(key).Add(value);
    }
  }
  return ToJson(keys.End().Finish());
}

}  // namespace themis
