#include "server/commands/http_client.h"

#include <curl/curl.h>

#include <array>
#include <memory>

#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kMaxJsonBytes = size_t{64} << 20;
constexpr long kConnectTimeoutSeconds = 10;
constexpr long kMaxRedirects = 3;
constexpr long kUploadBufferBytes = 512 << 10;

std::string Escaped(std::string_view text) {
  if (text.empty()) return {};
  const std::unique_ptr<char, decltype(&curl_free)> escaped(
      curl_easy_escape(nullptr, text.data(), static_cast<int>(text.size())), curl_free);
  return escaped.get();
}

std::string Url(const Endpoint& endpoint, const HttpCall& call) {
  std::string url = endpoint.url.substr(0, endpoint.url.find_last_not_of('/') + 1) + call.path;
  char separator = '?';
  for (const auto& [name, value] : call.parameters) {
    url += fmt::format("{}{}={}", std::exchange(separator, '&'), name, Escaped(value));
  }
  return url;
}

class Transfer {
 public:
  Transfer(const Endpoint& endpoint, const HttpCall& call) : endpoint_(endpoint), call_(call) {
    THEMIS_CHECK(curl_);
    Set(CURLOPT_URL, Url(endpoint, call).c_str());
    Set(CURLOPT_PROTOCOLS_STR, "http,https");
    // A replica names its leader, which takes the same token. That never leaves TLS.
    Set(CURLOPT_FOLLOWLOCATION, 1L);
    Set(CURLOPT_MAXREDIRS, kMaxRedirects);
    Set(CURLOPT_UNRESTRICTED_AUTH, 1L);
    Set(CURLOPT_REDIR_PROTOCOLS_STR, endpoint.url.starts_with("https") ? "https" : "http,https");
    Set(CURLOPT_CONNECTTIMEOUT, kConnectTimeoutSeconds);
    Set(CURLOPT_ERRORBUFFER, curl_error_.data());
    Set(CURLOPT_WRITEFUNCTION, &Receive);
    Set(CURLOPT_WRITEDATA, this);
    // A proxy from the environment would take this for its own loopback.
    if (endpoint.url.find("//127.0.0.1") != std::string::npos) Set(CURLOPT_PROXY, "");
    if (!endpoint.ca_file.empty()) Set(CURLOPT_CAINFO, endpoint.ca_file.c_str());
    if (!endpoint.token.empty()) AddHeader("Authorization: Bearer " + endpoint.token);
    if (call.upload) {
      Set(CURLOPT_POST, 1L);
      Set(CURLOPT_READFUNCTION, &Supply);
      Set(CURLOPT_READDATA, this);
      Set(CURLOPT_SEEKFUNCTION, &Rewind);
      Set(CURLOPT_SEEKDATA, this);
      Set(CURLOPT_EXPECT_100_TIMEOUT_MS, kConnectTimeoutSeconds * 1000);
      Set(CURLOPT_UPLOAD_BUFFERSIZE, kUploadBufferBytes);
      AddHeader("Content-Type: application/octet-stream");
      AddHeader("Transfer-Encoding: chunked");
      if (call.upload_is_gzip) AddHeader("Content-Encoding: gzip");
    }
    Set(CURLOPT_HTTPHEADER, headers_.get());
  }

  Status Run() {
    const CURLcode code = curl_easy_perform(curl_.get());
    if (!local_status_) return local_status_;
    if (HttpStatus() >= 300) return Refusal();
    if (code == CURLE_OK) return {};
    const char* cause = curl_error_.front() != 0 ? curl_error_.data() : curl_easy_strerror(code);
    if (code == CURLE_PEER_FAILED_VERIFICATION) {
      return Error(Code::kUnavailable, "the certificate of {} is not trusted ({}); see --ca-file",
                   endpoint_.url, cause);
    }
    if (code == CURLE_PARTIAL_FILE || code == CURLE_RECV_ERROR || code == CURLE_SEND_ERROR ||
        code == CURLE_GOT_NOTHING) {
      return Error(Code::kUnavailable,
                   "the connection to {} broke before the end ({}); the server's log may say why",
                   endpoint_.url, cause);
    }
    return Error(Code::kUnavailable, "cannot reach {} ({}); start the server, or check --url",
                 endpoint_.url, cause);
  }

 private:
  template <typename T>
  void Set(CURLoption option, T value) {
    curl_easy_setopt(curl_.get(), option, value);
  }

  void AddHeader(const std::string& line) {
    headers_.reset(curl_slist_append(headers_.release(), line.c_str()));
  }

  int64_t HttpStatus() const {
    long status = 0;
    curl_easy_getinfo(curl_.get(), CURLINFO_RESPONSE_CODE, &status);
    return status;
  }

  Error Refusal() const {
    const Value problem = ParseJson(problem_).value_or(Value());
    const ValueView detail = problem.view().Find("detail");
    if (!detail.is_string()) {
      return {Code::kUnavailable, "{} answered with status {}; is it a ThemisDB server?",
              endpoint_.url, HttpStatus()};
    }
    const Error error(HttpStatus() == 403 ? Code::kForbidden : Code::kInvalidRequest, "{}{}",
                      detail.AsString(), HttpStatus() == 401 ? " (set THEMISDB_TOKEN)" : "");
    const std::optional<int64_t> imported = problem.view().Find("imported").ToInt64();
    return imported ? error.With("imported", *imported) : error;
  }

  static size_t Supply(char* buffer, size_t /*one*/, size_t size, void* context) {
    Transfer& self = *static_cast<Transfer*>(context);
    self.supplied_ = true;
    const Result<size_t> filled = self.call_.upload({buffer, size});
    if (filled) return *filled;
    self.local_status_ = filled.error();
    return CURL_READFUNC_ABORT;
  }

  // A redirect comes in place of "100 Continue", so nothing has been read by then.
  static int Rewind(void* context, curl_off_t /*offset*/, int /*origin*/) {
    return static_cast<Transfer*>(context)->supplied_ ? CURL_SEEKFUNC_FAIL : CURL_SEEKFUNC_OK;
  }

  static size_t Receive(char* bytes, size_t /*one*/, size_t size, void* context) {
    Transfer& self = *static_cast<Transfer*>(context);
    if (self.HttpStatus() >= 300) {
      return self.problem_.append(bytes, size).size() < kMaxJsonBytes ? size : 0;
    }
    self.local_status_ = self.call_.download({bytes, size});
    return self.local_status_ ? size : 0;
  }

  const Endpoint& endpoint_;
  const HttpCall& call_;
  std::array<char, CURL_ERROR_SIZE> curl_error_{};
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_{nullptr,
                                                                       curl_slist_free_all};
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl_{curl_easy_init(), curl_easy_cleanup};
  Status local_status_;  // of reading or writing the user's file
  std::string problem_;
  bool supplied_ = false;
};

}  // namespace

Status Call(const Endpoint& endpoint, const HttpCall& call) {
  if (endpoint.token.find_first_of("\r\n") != std::string::npos) {
    return Error(Code::kInvalidRequest, "THEMISDB_TOKEN has a line break in it; remove that");
  }
  return Transfer(endpoint, call).Run();
}

Result<Value> CallForJson(const Endpoint& endpoint, HttpCall call) {
  const Error foreign(Code::kUnavailable, "{} did not answer with JSON; is it a ThemisDB server?",
                      endpoint.url);
  std::string body;
  call.download = [&](std::string_view bytes) {
    return body.append(bytes).size() < kMaxJsonBytes ? Status() : foreign;
  };
  THEMIS_TRY(Call(endpoint, call));
  Result<Value> reply = ParseJson(body, {.max_bytes = kMaxJsonBytes});
  if (!reply || !reply->view().is_object()) return foreign;
  return reply;
}

std::string CollectionPath(std::string_view collection) {
  return "/api/v1/collections/" + Escaped(collection);
}

}  // namespace themis
