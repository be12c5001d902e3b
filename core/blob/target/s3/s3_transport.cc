#include "core/blob/target/s3/s3_transport.h"

#include <curl/curl.h>
#include <openssl/sha.h>

#include <array>
#include <cctype>
#include <chrono>
#include <pugixml.hpp>
#include <random>
#include <thread>

#include "core/base/coding.h"
#include "core/blob/target/curl_reply.h"

namespace themis {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

// Together these stay below the time after which the blob layer takes a target to have hung.
constexpr long kConnectSeconds = 3;
constexpr long kStallSeconds = 6;
constexpr milliseconds kRetryWindow(5000);
constexpr milliseconds kFirstPause(20);
constexpr int kMaxAttempts = 7;

// As Signature Version 4 wants it, because libcurl signs the URL as it is given.
std::string Escape(std::string_view text, std::string_view kept = "") {
  std::string escaped;
  for (const char c : text) {
    const bool plain = std::isalnum(static_cast<uint8_t>(c)) != 0 ||
                       std::string_view("-._~").find(c) != std::string_view::npos ||
                       kept.find(c) != std::string_view::npos;
    escaped += plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<uint8_t>(c));
  }
  return escaped;
}

std::string Sha256Hex(std::string_view bytes) {
  std::array<char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(),
         reinterpret_cast<uint8_t*>(digest.data()));
  return ToHex({digest.data(), digest.size()});
}

std::string HeaderOf(CURL* curl, const char* name) {
  curl_header* header = nullptr;
  return curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK ? header->value
                                                                                 : "";
}

S3Reply Describe(CURL* curl, const S3Request& request, std::string body) {
  S3Reply reply = {.etag = HeaderOf(curl, "ETag"),
                   .content_range = HeaderOf(curl, "Content-Range"),
                   .body = std::move(body)};
  long status = 0;
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
  reply.status = status;
  // Completing an upload can fail after its status 200 has been sent.
  if (status / 100 != 2 || request.method == "POST") {
    pugi::xml_document document;
    document.load_buffer(reply.body.data(), reply.body.size());
    reply.error_code = document.child("Error").child_value("Code");
  }
  return reply;
}

bool IsPassing(const S3Reply& reply) {
  return reply.status >= 500 || reply.status == 429 || reply.status == 408 ||
         reply.error_code == "RequestTimeout" || (reply.status == 200 && !reply.ok());
}

bool IsLoopbackUrl(std::string_view url) {
  const std::string_view host = url.substr(url.find("//") + 2);
  return host.starts_with("127.") || host.starts_with("[::1]") ||
         host.substr(0, host.find(':')) == "localhost";
}

std::string LocationOf(const S3Options& options) {
  std::string location = fmt::format("s3://{}/{}", options.bucket, options.prefix);
  location.pop_back();
  return location;
}

}  // namespace

S3Transport::S3Transport(S3Options options)
    : options_(std::move(options)), location_(LocationOf(options_)) {}

Status S3Transport::RenewCredentials() {
  const Result<S3Credentials> renewed = options_.credentials();
  const std::lock_guard lock(mutex_);
  credentials_.reset();
  if (!renewed) return renewed.error().As(Code::kUnavailable);
  credentials_ = *renewed;
  return {};
}

std::string S3Transport::UrlOf(const S3Request& request) const {
  std::string url = options_.url;
  if (options_.virtual_host) {
    url.insert(url.find("//") + 2, options_.bucket + ".");
  } else {
    url += "/" + options_.bucket;
  }
  url += "/" + Escape(request.key, "/");
  char separator = '?';
  for (const auto& [name, value] : request.query) {
    url += fmt::format("{}{}={}", std::exchange(separator, '&'), name, Escape(value));
  }
  return url;
}

Result<S3Reply> S3Transport::SendOnce(const S3Request& request, const std::string& body_sha256) {
  std::unique_lock lock(mutex_);
  if (!credentials_) return Error(Code::kUnavailable, "{} has no credentials", location_);
  const S3Credentials credentials = *credentials_;
  if (idle_.empty()) idle_.emplace_back(curl_easy_init(), curl_easy_cleanup);
  Handle handle = std::move(idle_.back());
  idle_.pop_back();
  lock.unlock();

  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(nullptr, curl_slist_free_all);
  const auto add_header = [&](std::string_view name, const std::string& value) {
    if (value.empty()) return;
    headers.reset(curl_slist_append(headers.release(), fmt::format("{}: {}", name, value).c_str()));
  };
  add_header("x-amz-content-sha256", body_sha256);
  add_header("x-amz-security-token", credentials.session_token);
  add_header("Range", request.range);

  CURL* curl = handle.get();
  THEMIS_CHECK(curl != nullptr);
  if (request.method == "PUT" || request.method == "POST") {
    add_header("Content-Type", "application/octet-stream");
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE,
                     static_cast<curl_off_t>(request.body.size()));
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body.empty() ? "" : request.body.data());
  }
  std::string body;
  curl_easy_setopt(curl, CURLOPT_URL, UrlOf(request).c_str());
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, std::string(request.method).c_str());
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(curl, CURLOPT_AWS_SIGV4, fmt::format("aws:amz:{}:s3", options_.region).c_str());
  curl_easy_setopt(curl, CURLOPT_USERNAME, credentials.access_key.c_str());
  curl_easy_setopt(curl, CURLOPT_PASSWORD, credentials.secret_key.c_str());
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, AppendToReply);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &body);
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, kStallSeconds);
  if (!options_.ca_file.empty()) curl_easy_setopt(curl, CURLOPT_CAINFO, options_.ca_file.c_str());
  if (IsLoopbackUrl(options_.url)) curl_easy_setopt(curl, CURLOPT_PROXY, "");

  const CURLcode outcome = curl_easy_perform(curl);
  if (outcome != CURLE_OK) {
    return Error(Code::kUnavailable, "cannot reach {} at {}: {}", location_, options_.url,
                 curl_easy_strerror(outcome));
  }
  S3Reply reply = Describe(curl, request, std::move(body));
  curl_easy_reset(curl);
  lock.lock();
  idle_.push_back(std::move(handle));
  return reply;
}

Result<S3Reply> S3Transport::Send(const S3Request& request) {
  const std::string body_sha256 = Sha256Hex(request.body);
  const steady_clock::time_point start = steady_clock::now();
  milliseconds pause = kFirstPause;
  for (int attempt = 1;; ++attempt, pause *= 2) {
    Result<S3Reply> reply = SendOnce(request, body_sha256);
    if (reply && !IsPassing(*reply)) return reply;
    if (attempt == kMaxAttempts || steady_clock::now() - start > kRetryWindow) {
      return reply ? Refusal(request, *reply) : reply.error();
    }
    // The fragments of one blob fail together, and should not come back together.
    std::this_thread::sleep_for(pause * (50 + std::random_device()() % 100) / 100);
  }
}

Result<S3Reply> S3Transport::SendExpectingSuccess(const S3Request& request) {
  THEMIS_ASSIGN(S3Reply reply, Send(request));
  if (!reply.ok()) return Refusal(request, reply);
  return reply;
}

Error S3Transport::Refusal(const S3Request& request, const S3Reply& reply) const {
  std::string_view advice;
  if (reply.status == 403)
    advice = "; check the credentials, their rights and this machine's clock";
  if (reply.status / 100 == 3 || reply.error_code == "AuthorizationHeaderMalformed") {
    advice = "; check url and region";
  }
  return Error(Code::kUnavailable, "{} answered a {} with {} {}{}", location_, request.method,
               reply.status, reply.error_code, advice);
}

}  // namespace themis
