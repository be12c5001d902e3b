#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace themis {

struct HttpStatus {
  int code;
  std::string_view reason;
};

// The statuses that the server gives. The last entry stands for any other.
inline constexpr auto kHttpStatuses = std::to_array<HttpStatus>({
    {200, "OK"},
    {201, "Created"},
    {202, "Accepted"},
    {204, "No Content"},
    {206, "Partial Content"},
    {304, "Not Modified"},
    {307, "Temporary Redirect"},
    {400, "Bad Request"},
    {401, "Unauthorized"},
    {403, "Forbidden"},
    {404, "Not Found"},
    {405, "Method Not Allowed"},
    {408, "Request Timeout"},
    {409, "Conflict"},
    {410, "Gone"},
    {412, "Precondition Failed"},
    {413, "Content Too Large"},
    {415, "Unsupported Media Type"},
    {416, "Range Not Satisfiable"},
    {422, "Unprocessable Content"},
    {431, "Request Header Fields Too Large"},
    {500, "Internal Server Error"},
    {503, "Service Unavailable"},
    {507, "Insufficient Storage"},
    {0, "Other"},
});

constexpr size_t StatusPosition(int code) {
  size_t position = 0;
  while (position + 1 < kHttpStatuses.size() && kHttpStatuses[position].code != code) ++position;
  return position;
}

constexpr std::string_view StatusReason(int code) {
  return kHttpStatuses[StatusPosition(code)].reason;
}

}  // namespace themis
