#include "api/http/response_head.h"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include "api/http/status_codes.h"

namespace themis {
namespace {

void AppendNumber(uint64_t number, std::string& out) {
  const fmt::format_int digits(number);
  out.append(digits.data(), digits.size());
}

void AppendHeaderValue(std::string_view value, std::string& out) {
  for (const char c : value) {
    const auto byte = static_cast<uint8_t>(c);
    if (byte < 0x20 || byte == 0x7f) {
      out += fmt::format("%{:02X}", byte);
    } else {
      out += c;
    }
  }
}

void AppendBodyHeaders(const Response& response, const Framing& framing, std::string& out) {
  out.append("\r\nContent-Type: ").append(response.content_type);
  if (response.content_type != kJsonType) out.append("\r\nX-Content-Type-Options: nosniff");
  if (framing.gzipped) out.append("\r\nContent-Encoding: gzip\r\nVary: Accept-Encoding");
  if ((!response.stream && !response.live) || response.stream_bytes) {
    AppendNumber(response.stream_bytes.value_or(response.body.size()),
                 out.append("\r\nContent-Length: "));
  } else if (!framing.http_1_0) {
    out.append("\r\nTransfer-Encoding: chunked");
  }
}

}  // namespace

std::string HttpDate(int64_t unix_ms) {
  return fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT", fmt::gmtime(unix_ms / 1000));
}

void AppendResponseHead(const Response& response, const Framing& framing, std::string& out) {
  AppendNumber(response.status, out.append("HTTP/1.1 "));
  out.append(" ").append(StatusReason(response.status));
  out.append("\r\nDate: ").append(framing.date);
  if (StatusHasBody(response.status)) AppendBodyHeaders(response, framing, out);
  if (response.etag) {
    AppendNumber(*response.etag, out.append("\r\nETag: \""));
    out += '"';
  }
  if (response.version) AppendNumber(*response.version, out.append("\r\nX-ThemisDB-Version: "));
  for (const auto& [name, value] : response.headers) {
    AppendHeaderValue(value, out.append("\r\n").append(name).append(": "));
  }
  if (!framing.keep_alive) {
    out.append("\r\nConnection: close");
  } else if (framing.http_1_0) {
    out.append("\r\nConnection: keep-alive");
  }
  out.append("\r\n\r\n");
}

}  // namespace themis
