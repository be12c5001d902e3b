#include "core/cluster/etcd_client.h"

#include <charconv>
#include <nlohmann/json.hpp>

#include "core/entity/base64.h"

namespace themis {
namespace {

using Message = nlohmann::json;

std::string Base64Of(std::string_view bytes) {
  std::string text;
  AppendBase64(text, bytes);
  return text;
}

// The gateway leaves out whatever is empty, zero or false, and writes 64-bit numbers as text.
Message Part(const Message& message, const char* name) {
  const auto found = message.find(name);
  return found == message.end() ? Message() : *found;
}

std::string TextIn(const Message& message, const char* name) {
  const Message text = Part(message, name);
  return text.is_string() ? text.get<std::string>() : "";
}

int64_t NumberIn(const Message& message, const char* name) {
  const std::string text = TextIn(message, name);
  int64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

Result<std::vector<EtcdEntry>> EntriesIn(const Message& range) {
  std::vector<EtcdEntry> entries;
  for (const Message& entry : Part(range, "kvs")) {
    std::optional<std::string> key = DecodeBase64(TextIn(entry, "key"));
    std::optional<std::string> value = DecodeBase64(TextIn(entry, "value"));
    if (!key || !value) return Error(Code::kUnavailable, "etcd gave an entry that is not base64");
    entries.push_back({std::move(*key), std::move(*value), NumberIn(entry, "create_revision"),
                       NumberIn(entry, "lease")});
  }
  return entries;
}

Result<std::optional<EtcdEntry>> OnlyEntryIn(const Message& range) {
  THEMIS_ASSIGN(std::vector<EtcdEntry> entries, EntriesIn(range));
  if (entries.empty()) return std::nullopt;
  return std::move(entries.front());
}

Message RangeMessage(const EtcdRange& range) {
  return {{"key", Base64Of(range.begin)}, {"range_end", Base64Of(range.end)}};
}

}  // namespace

EtcdRange EtcdRange::WithPrefix(const std::string& prefix) {
  EtcdRange range{prefix, prefix};
  ++range.end.back();
  return range;
}

Result<Message> EtcdClient::Call(std::string_view path, const Message& request) {
  const Error rewound(Code::kUnavailable,
                      "etcd has gone back in time, so its catalog may name files that are gone; "
                      "stop every node, and restore a backup as a new cluster");
  if (rewound_) return rewound;
  int64_t seen = revision_;
  THEMIS_ASSIGN(const std::string text, transport_.Post(path, request.dump()));
  Message reply = Message::parse(text);
  // Other calls give the revision that one member happens to have.
  if (path != "/v3/kv/range" && path != "/v3/kv/txn") return reply;
  const int64_t revision = NumberIn(Part(reply, "header"), "revision");
  if (revision < seen) rewound_ = true;
  while (seen < revision && !revision_.compare_exchange_weak(seen, revision)) continue;
  return rewound_ ? Result<Message>(rewound) : std::move(reply);
}

Result<std::optional<EtcdEntry>> EtcdClient::Get(const std::string& key) {
  THEMIS_ASSIGN(const Message reply, Call("/v3/kv/range", {{"key", Base64Of(key)}}));
  return OnlyEntryIn(reply);
}

Status EtcdClient::Scan(EtcdRange range, int page_entries,
                        const std::function<Status(EtcdEntry&)>& visit) {
  for (;;) {
    Message request = RangeMessage(range);
    request["limit"] = page_entries;
    THEMIS_ASSIGN(const Message page, Call("/v3/kv/range", request));
    THEMIS_ASSIGN(std::vector<EtcdEntry> entries, EntriesIn(page));
    for (EtcdEntry& entry : entries) {
      range.begin = entry.key + '\0';
      THEMIS_TRY(visit(entry));
    }
    if (entries.empty() || Part(page, "more") != true) return {};
  }
}

Result<EtcdOutcome> EtcdClient::Commit(const EtcdTransaction& transaction) {
  Message request = Message::object();
  for (const EtcdTransaction::Condition& condition : transaction.conditions) {
    const std::string key = Base64Of(condition.key);
    request["compare"].push_back({{"key", key},
                                  {"target", "CREATE"},
                                  {"result", "EQUAL"},
                                  {"create_revision", std::to_string(condition.create_revision)}});
    request["failure"].push_back({{"request_range", {{"key", key}}}});
  }
  for (const EtcdEntry& put : transaction.puts) {
    request["success"].push_back({{"request_put",
                                   {{"key", Base64Of(put.key)},
                                    {"value", Base64Of(put.value)},
                                    {"lease", std::to_string(put.lease)}}}});
  }
  for (const EtcdRange& range : transaction.removals) {
    request["success"].push_back({{"request_delete_range", RangeMessage(range)}});
  }
  THEMIS_ASSIGN(const Message reply, Call("/v3/kv/txn", request));
  EtcdOutcome outcome{Part(reply, "succeeded") == true,
                      NumberIn(Part(reply, "header"), "revision")};
  if (outcome.succeeded) return outcome;
  for (const Message& response : Part(reply, "responses")) {
    THEMIS_ASSIGN(outcome.found.emplace_back(), OnlyEntryIn(Part(response, "response_range")));
  }
  if (outcome.found.size() != transaction.conditions.size() || outcome.found.empty()) {
    return Error(Code::kUnavailable, "etcd's reply to a transaction is incomplete");
  }
  return outcome;
}

Status EtcdClient::Compact(int64_t revision) {
  const Result<Message> reply = Call("/v3/kv/compaction", {{"revision", std::to_string(revision)}});
  if (reply || reply.error().code() == Code::kInvalidRequest) return {};
  return reply.error();
}

Result<EtcdLease> EtcdClient::Grant(int64_t seconds) {
  THEMIS_ASSIGN(const Message reply, Call("/v3/lease/grant", {{"TTL", std::to_string(seconds)}}));
  const EtcdLease lease{NumberIn(reply, "ID"), NumberIn(reply, "TTL")};
  if (lease.id == 0 || lease.seconds <= 0) return Error(Code::kUnavailable, "etcd gave no lease");
  return lease;
}

Status EtcdClient::Renew(int64_t lease) {
  THEMIS_ASSIGN(const Message reply, Call("/v3/lease/keepalive", {{"ID", std::to_string(lease)}}));
  if (NumberIn(Part(reply, "result"), "TTL") > 0) return {};
  return Error(Code::kNotFound, "the lease has ended");
}

Status EtcdClient::Revoke(int64_t lease) {
  const Result<Message> reply = Call("/v3/lease/revoke", {{"ID", std::to_string(lease)}});
  if (reply || reply.error().code() == Code::kNotFound) return {};
  return reply.error();
}

}  // namespace themis
