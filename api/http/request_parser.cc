#include "api/http/request_parser.h"

#include <boost/beast/http/basic_parser.hpp>
#include <limits>
#include <vector>

#include "core/base/enum_names.h"

namespace themis {
namespace {

namespace http = boost::beast::http;
using ErrorCode = boost::beast::error_code;
using BeastView = boost::beast::string_view;

constexpr size_t kMaxHeaders = 100;

Method MethodOf(http::verb verb) {
  switch (verb) {
    case http::verb::get:
      return Method::kGet;
    case http::verb::head:
      return Method::kHead;
    case http::verb::post:
      return Method::kPost;
    case http::verb::put:
      return Method::kPut;
    case http::verb::patch:
      return Method::kPatch;
    case http::verb::delete_:
      return Method::kDelete;
    case http::verb::options:
      return Method::kOptions;
    default:
      return Method::kOther;
  }
}

// Its strings keep their capacity from one request to the next.
struct Head {
  void AddHeader(std::string_view name, std::string_view value) {
    for (size_t i = 0; i < header_count; ++i) {
      if (headers[i].first.size() == name.size() && EqualsIgnoringCase(headers[i].first, name)) {
        headers[i].second.append(", ").append(value);
        return;
      }
    }
    if (header_count == headers.size()) headers.emplace_back();
    headers[header_count].first.assign(name);
    headers[header_count++].second.assign(value);
  }

  Method method = Method::kOther;
  int version = 0;
  std::string target;
  std::vector<std::pair<std::string, std::string>> headers;
  size_t header_count = 0;
  size_t size_bytes = 0;
};

Error HeadTooLarge() {
  return Error(Code::kTooLarge,
               "the URL and headers are limited to {} bytes and {} headers; send a long filter in "
               "the body of a query",
               kMaxHeadBytes, kMaxHeaders);
}

}  // namespace

class RequestParser::Reader final : public http::basic_parser<true> {
 public:
  explicit Reader(Head& head) : head_(head) {
    header_limit(kMaxHeadBytes);
    body_limit(std::numeric_limits<uint64_t>::max());
  }

  Result<size_t> Put(std::string_view input, std::string* body) {
    if (input.empty()) return 0;
    body_ = body;
    eager(body != nullptr);
    ErrorCode error;
    const size_t taken = put(boost::asio::const_buffer(input.data(), input.size()), error);
    if (!error || error == http::error::need_more) return taken;
    if (error == http::error::header_limit) return HeadTooLarge();
    return Error(Code::kInvalidRequest, "the request is not valid HTTP/1.1: {}{}", error.message(),
                 error == http::error::bad_version ? "; write a space in the URL as %20" : "");
  }

 private:
  void on_request_impl(http::verb verb, BeastView, BeastView target, int version,
                       ErrorCode&) override {
    head_.method = MethodOf(verb);
    head_.target.assign(target.data(), target.size());
    head_.version = version;
  }
  void on_field_impl(http::field, BeastView name, BeastView value, ErrorCode& error) override {
    if (body_ != nullptr) return;  // a trailer
    head_.AddHeader(name, value);
    if (head_.header_count > kMaxHeaders) error = http::error::header_limit;
  }
  size_t on_body_impl(BeastView bytes, ErrorCode&) override {
    body_->append(bytes.data(), bytes.size());
    return bytes.size();
  }
  size_t on_chunk_body_impl(uint64_t, BeastView bytes, ErrorCode& error) override {
    return on_body_impl(bytes, error);
  }

  void on_response_impl(int, BeastView, int, ErrorCode&) override {}
  void on_header_impl(ErrorCode&) override {}
  void on_body_init_impl(const boost::optional<uint64_t>&, ErrorCode&) override {}
  void on_chunk_header_impl(uint64_t, BeastView, ErrorCode&) override {}
  void on_finish_impl(ErrorCode&) override {}

  Head& head_;
  std::string* body_ = nullptr;
};

struct RequestParser::State {
  Head head;
  std::optional<Reader> reader;  // Beast's parser reads one message only
};

RequestParser::RequestParser() : state_(std::make_unique<State>()) { Reset(); }

RequestParser::~RequestParser() = default;

void RequestParser::Reset() {
  Head& head = state_->head;
  if (head.size_bytes > 4096) head = Head();
  head.header_count = head.size_bytes = 0;
  state_->reader.emplace(head);
}

Result<size_t> RequestParser::ParseHead(std::string_view input, Request& request) {
  Head& head = state_->head;
  THEMIS_ASSIGN(const size_t taken, state_->reader->Put(input, nullptr));
  head.size_bytes += taken;
  if (head.size_bytes > kMaxHeadBytes) return HeadTooLarge();
  if (!head_done()) return taken;

  request.method = head.method;
  request.target = head.target;
  for (size_t i = 0; i < head.header_count; ++i) {
    request.headers.emplace_back(head.headers[i].first, head.headers[i].second);
  }
  // Beast would take the body after any other coding for the next request.
  const std::optional<std::string_view> coding = request.Header("Transfer-Encoding");
  if (coding && !EqualsIgnoringCase(*coding, "chunked")) {
    return Error(Code::kInvalidRequest, "the Transfer-Encoding '{}' is not supported; use chunked",
                 *coding);
  }
  return taken;
}

Result<size_t> RequestParser::ParseBody(std::string_view input, std::string& body) {
  THEMIS_ASSIGN(const size_t taken, state_->reader->Put(input, &body));
  if (!done() && input.size() - taken >= kMaxHeadBytes) {
    return Error(Code::kInvalidRequest, "a chunk's size line or trailer is longer than {} bytes",
                 kMaxHeadBytes);
  }
  return taken;
}

bool RequestParser::head_done() const { return state_->reader->is_header_done(); }
bool RequestParser::done() const { return state_->reader->is_done(); }
bool RequestParser::keep_alive() const { return state_->reader->keep_alive(); }
bool RequestParser::is_http_1_0() const { return state_->head.version < 11; }

std::optional<uint64_t> RequestParser::content_length() const {
  const boost::optional<uint64_t> length = state_->reader->content_length();
  return length ? std::optional(*length) : std::nullopt;
}

}  // namespace themis
