#include "core/cluster/etcd_transport.h"

#include <curl/curl.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/blob/target/curl_reply.h"

namespace themis {
namespace {

using EtcdJson = nlohmann::json;

// A large request gets a millisecond more for each so many bytes.
constexpr int64_t kBytesPerMs = 500;

// gRPC's status codes, which the gateway passes on.
enum class GrpcCode : uint8_t {
  kInvalidArgument = 3,
  kNotFound = 5,
  kPermissionDenied = 7,
  kOutOfRange = 11,
  kUnauthenticated = 16,
};

// A call's error is at the top of its reply, and a stream's under "error".
Error Refusal(const std::string& endpoint, long status, const EtcdJson& reply) {
  const auto inner = reply.find("error");
  const EtcdJson& error = inner != reply.end() && inner->is_object() ? *inner : reply;
  const auto message = error.find("message");
  const auto number = error.find(error.contains("grpc_code") ? "grpc_code" : "code");
  if (message == error.end() || !message->is_string() || number == error.end() ||
      !number->is_number_integer()) {
    return {Code::kUnavailable, "{} answered {}, and not as etcd's v3 API does", endpoint, status};
  }
  const std::string text = message->get<std::string>();
  const auto code = static_cast<GrpcCode>(number->get<int>());
  if (code == GrpcCode::kUnauthenticated || code == GrpcCode::kPermissionDenied ||
      text.find("auth") != std::string::npos || text.find("user name") != std::string::npos) {
    return {Code::kUnauthorized, "{} refused: {}; check cluster.etcd_user, its password and role",
            endpoint, text};
  }
  if (text.find("space exceeded") != std::string::npos) {
    return {Code::kDiskFull,
            "{} is over its quota; compact and defragment it, then disarm its alarm", endpoint};
  }
  const bool invalid = code == GrpcCode::kInvalidArgument || code == GrpcCode::kOutOfRange;
  return {code == GrpcCode::kNotFound ? Code::kNotFound
          : invalid                   ? Code::kInvalidRequest
                                      : Code::kUnavailable,
          "{} answered: {}", endpoint, text};
}

}  // namespace

Result<std::string> EtcdTransport::Post(std::string_view path, const std::string& body) {
  const size_t count = options_.endpoints.size();
  const size_t first = preferred_;
  std::vector<std::string> failures;
  for (size_t tried = 0; tried < count; ++tried) {
    size_t index = (first + tried) % count;
    Result<std::string> reply = PostLoggedIn(options_.endpoints[index], path, body);
    if (reply || reply.error().code() != Code::kUnavailable) return reply;
    failures.push_back(reply.error().message());
    preferred_.compare_exchange_strong(index, (index + 1) % count);
  }
  std::sort(failures.begin(), failures.end());
  return Error(Code::kUnavailable, "etcd cannot be reached ({})", fmt::join(failures, "; "));
}

// A token expires, and one member's may mean nothing to another that has restarted.
Result<std::string> EtcdTransport::PostLoggedIn(const std::string& endpoint, std::string_view path,
                                                const std::string& body) {
  std::unique_lock lock(mutex_);
  std::string token = token_;
  lock.unlock();
  if (options_.user.empty() || !token.empty()) {
    Result<std::string> reply = PostOnce(endpoint, path, body, token);
    if (reply || options_.user.empty() || reply.error().code() != Code::kUnauthorized) return reply;
  }
  const EtcdJson login = {{"name", options_.user}, {"password", options_.password}};
  THEMIS_ASSIGN(const std::string granted,
                PostOnce(endpoint, "/v3/auth/authenticate",
                         login.dump(-1, ' ', false, EtcdJson::error_handler_t::replace), ""));
  const EtcdJson given = EtcdJson::parse(granted).value("token", EtcdJson());
  token = given.is_string() ? given.get<std::string>() : "";
  lock.lock();
  token_ = token;
  lock.unlock();
  return PostOnce(endpoint, path, body, token);
}

Result<std::string> EtcdTransport::PostOnce(const std::string& endpoint, std::string_view path,
                                            const std::string& body, const std::string& token) {
  std::unique_lock lock(mutex_);
  if (idle_.empty()) idle_.emplace_back(curl_easy_init(), curl_easy_cleanup);
  Handle handle = std::move(idle_.back());
  idle_.pop_back();
  lock.unlock();

  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(curl_slist_append(nullptr, "Expect:"),
                                                             curl_slist_free_all);
  if (!token.empty()) {
    headers.reset(curl_slist_append(headers.release(), ("Authorization: " + token).c_str()));
  }
  CURL* curl = handle.get();
  THEMIS_CHECK(curl != nullptr);
  const auto set_file = [&](CURLoption option, const std::string& file) {
    if (!file.empty()) curl_easy_setopt(curl, option, file.c_str());
  };
  std::string reply;
  curl_easy_setopt(curl, CURLOPT_URL, (endpoint + std::string(path)).c_str());
  curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(body.size()));
  curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body.data());
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, AppendToReply);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &reply);
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, options_.timeout_ms + std::ssize(body) / kBytesPerMs);
  curl_easy_setopt(curl, CURLOPT_PROXY, "");  // a proxy for the internet is not the way to etcd
  set_file(CURLOPT_CAINFO, options_.ca_file);
  set_file(CURLOPT_SSLCERT, options_.certificate_file);
  set_file(CURLOPT_SSLKEY, options_.key_file);
  if (const CURLcode outcome = curl_easy_perform(curl); outcome != CURLE_OK) {
    return Error(Code::kUnavailable, "{}: {}", endpoint, curl_easy_strerror(outcome));
  }
  long status = 0;
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
  curl_easy_reset(curl);
  lock.lock();
  idle_.push_back(std::move(handle));
  lock.unlock();

  // Every success has a header. Another service's 200 must not pass for an empty range.
  reply.resize(std::min(reply.size(), reply.find('\n')));  // of a stream, the first message
  const EtcdJson parsed = EtcdJson::parse(reply, nullptr, /*allow_exceptions=*/false);
  if (status == 200 && (parsed.contains("header") || parsed.contains("result"))) return reply;
  return Refusal(endpoint, status, parsed);
}

}  // namespace themis
